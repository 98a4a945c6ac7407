import pytest

from tests.sigrok.hosts import require


@pytest.fixture(autouse=True)
def _icarus():
    require("iverilog")
