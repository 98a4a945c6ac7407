"""Decodes and checks the traffic of the ROHM BD82A26 LED driver.

It needs ledtrace to be installed. 'ledtrace chips bd82a26' describes the pins, options and
registers, and 'ledtrace rules RULE' explains a finding.
"""

import os

# An installed decoder holds a copy of `host`. In a checkout, this finds the original.
__path__.append(os.path.join(__path__[0], os.pardir, os.pardir, "ledtrace", "sigrok"))

from .pd import Decoder

__all__ = ["Decoder"]
