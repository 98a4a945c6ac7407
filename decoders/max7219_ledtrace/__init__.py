"""Decodes and checks the traffic of the Maxim MAX7219 LED driver.

It needs ledtrace to be installed. 'ledtrace chips max7219' describes the pins, options and
registers, and 'ledtrace rules RULE' explains a finding.
"""

import os

# An installed decoder holds a copy of `host`. In a checkout, this finds the original.
__path__.append(os.path.join(__path__[0], os.pardir, os.pardir, "ledtrace", "sigrok"))

from .pd import Decoder

__all__ = ["Decoder"]
