import pytest

import ledtrace
from tests.chips.bd94130.boards import DTY, lit


@pytest.fixture
def capture(saved):
    panel = lit()
    panel.write(2, "ERRMASK", 1)
    return saved(panel)


def test_the_public_names():
    assert ledtrace.__all__ == [
        "Access",
        "Analysis",
        "Finding",
        "LedtraceError",
        "State",
        "analyse",
    ]


def test_findings_events_and_state(capture):
    analysis = ledtrace.analyse(capture, chip="bd94130", options={"r_iset": 48e3, "devices": 2})
    assert [(f.rule, f.device, f.register) for f in analysis.findings] == [
        ("value-out-of-range", 2, "ERRMASK")
    ]
    accesses = [event for event in analysis.events() if isinstance(event, ledtrace.Access)]
    assert [(a.register, a.value) for a in accesses] == [("SSMASK", 2), (DTY, 2048), ("ERRMASK", 1)]
    assert analysis.state("1ms").device(2).register(DTY).written == 0
    led = analysis.state().device(2).led("LEDCH1/PGATE1")
    assert (led.duty, led.current_ma) == (0.5, 30)
    assert "hsync-count" in [entry.rule for entry in analysis.unchecked]


def test_ignored_rules(capture):
    assert ledtrace.analyse(capture, ignore=["value-out-of-range"]).findings == []


def test_errors_name_the_file(capture):
    with pytest.raises(ledtrace.LedtraceError, match=r"capture0\.vcd: .* outside the capture"):
        ledtrace.analyse(capture).state(at=1.0)
    with pytest.raises(ledtrace.LedtraceError, match=r"missing\.vcd: "):
        ledtrace.analyse(capture.with_name("missing.vcd"))
