import importlib
import sys
from types import SimpleNamespace

import pytest

from ledtrace.sigrok.install import decoder_id
from tests.sigrok.hosts import DECODERS, Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture
def load_decoder(monkeypatch):
    """Imports a decoder of the checkout as sigrok does, over an empty stand-in for sigrok."""
    host = SimpleNamespace(
        Decoder=object, OUTPUT_ANN=0, OUTPUT_PYTHON=1, SRD_CONF_SAMPLERATE=10_000
    )
    monkeypatch.setitem(sys.modules, "sigrokdecode", host)
    monkeypatch.syspath_prepend(DECODERS)
    return lambda chip: importlib.import_module(decoder_id(chip)).Decoder
