import pytest

from captures.generate.bd6088 import Handset


@pytest.fixture
def handset():
    """Just out of a hardware reset."""
    handset = Handset()
    handset.power_up()
    return handset


@pytest.fixture
def running():
    """Only the bus is probed, so nothing is known of the registers."""
    handset = Handset(without=("resetb", "wpwmin", "outcnt"))
    handset.wait(100e-6)
    return handset
