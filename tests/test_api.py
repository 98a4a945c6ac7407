import json
import subprocess
import sys
from dataclasses import FrozenInstanceError, asdict
from importlib import metadata, resources
from inspect import signature

import pytest

import ledtrace
from ledtrace import api
from tests.chips.bd94130.boards import DTY, lit, started
from tests.harness import CAPTURES


@pytest.fixture
def capture(saved):
    panel = lit()
    panel.write(2, "ERRMASK", 1)
    return saved(panel)


def test_the_public_names():
    assert ledtrace.__all__ == [
        "Access",
        "Analysis",
        "Comparison",
        "Conclusion",
        "Diagnosis",
        "Difference",
        "Finding",
        "LedtraceError",
        "Period",
        "State",
        "__version__",
        "analyse",
        "diff",
    ]
    assert ledtrace.__version__ == metadata.version("ledtrace")
    assert resources.files(ledtrace).joinpath("py.typed").is_file()


def test_the_import_leaves_out_what_only_some_uses_need():
    code = "import sys, ledtrace; ledtrace.analyse; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"click", "jinja2", "construct", "ledtrace.diagnosis.diagnoser"}
    assert heavy.isdisjoint(loaded)


def test_findings_events_and_state(capture):
    options = {"r_iset": 48e3, "devices": 2}
    analysis = ledtrace.analyse(capture, chip="bd94130", options=options, ignore="feedback-too-low")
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


def printed(*arguments):
    command = [sys.executable, "-m", "ledtrace_cli", *map(str, arguments), "--format", "json"]
    return json.loads(subprocess.run(command, capture_output=True, check=False).stdout)


def as_json(result):
    text = json.dumps({"schema": 1, **asdict(result)})
    return json.loads(text, parse_float=lambda digits: round(float(digits), 15))


@pytest.mark.parametrize(
    ("name", "kinds"),
    [("bd94130-field-return.sr", ["led-open", "update-overrun"]), ("board.sr", ["illegal-frames"])],
)
def test_a_diagnosis_is_that_of_the_command(name, kinds):
    diagnosis = ledtrace.analyse(CAPTURES / name).diagnose()
    assert [conclusion.kind for conclusion in diagnosis.conclusions] == kinds
    assert as_json(diagnosis) == printed("diagnose", CAPTURES / name)
    with pytest.raises(FrozenInstanceError):
        diagnosis.conclusions[0].kind = "other"


def test_a_comparison_is_that_of_the_command():
    good, returned = CAPTURES / "bd9271-healthy.sr", CAPTURES / "bd9271-field-return.sr"
    comparison = ledtrace.diff(good, returned, chip="bd9271")
    assert comparison.differences
    assert as_json(comparison) == printed("diff", good, returned)
    assert ledtrace.diff(good, good).differences == []


def test_units_that_are_probed_differently_can_be_compared():
    good, other = CAPTURES / "bd9271-healthy.sr", CAPTURES / "bd6088-healthy.sr"
    assert ledtrace.diff(ledtrace.analyse(good, pins={"do": None}), good).differences == []
    with pytest.raises(ledtrace.LedtraceError, match="same chip"):
        ledtrace.diff(good, other)


def test_diff_is_typed_with_the_keywords_of_analyse():
    _, *keywords = signature(ledtrace.analyse).parameters.values()
    assert api._Keywords.__annotations__ == {word.name: word.annotation for word in keywords}


def test_the_devices_of_a_state_name_their_part():
    analysis = ledtrace.analyse(CAPTURES / "board.sr")
    assert [part.name for part in analysis.parts] == ["CS0", "CS1", "SCL"]
    assert [device.part for device in analysis.state(part="CS1").devices] == ["CS1", "CS1"]
    assert analysis.state("1ms").device(1).part == "CS0"


@pytest.mark.parametrize("gone", [False, True])
@pytest.mark.parametrize(
    "use",
    [
        ledtrace.Analysis.diagnose,
        ledtrace.Analysis.state,
        lambda analysis: next(analysis.events()),
        lambda analysis: ledtrace.diff(analysis, analysis),
    ],
)
def test_a_file_that_has_changed_is_not_read_again(capture, saved, use, gone):
    analysis = ledtrace.analyse(capture)
    capture.unlink() if gone else saved(lit(), capture.name)
    with pytest.raises(ledtrace.LedtraceError, match=r"capture0\.vcd: The file has changed"):
        use(analysis)


def test_diff_refuses_a_misspelt_keyword(capture):
    for unit in capture, ledtrace.analyse(capture):
        with pytest.raises(TypeError, match=r"diff\(\) has no keyword 'pin'\. Did you mean pins"):
            ledtrace.diff(unit, unit, pin={})


def fading(periods):
    panel = started()
    for step in range(1, periods + 1):
        panel.write_all("DTYCNT101", 64 * step)
        panel.vsync()
    return panel


def test_the_state_at_each_vsync(saved):
    states = list(ledtrace.analyse(saved(fading(40))).states())
    duties = [state.device(2).register("DTYCNT101").written for state in states]
    assert duties == [0] * 4 + [64 * step for step in range(1, 41)]
    assert states[-1].time - states[0].time == pytest.approx(43 / 240)


def test_states_at_given_times_are_those_of_state(saved):
    analysis = ledtrace.analyse(saved(fading(12)))
    times = [analysis.start, *(step * 1e-3 for step in range(1, 60)), analysis.end]
    states = list(analysis.states(reversed(times)))
    assert [state.time for state in states] == times
    assert states[::20] == [analysis.state(time) for time in times[::20]]
    with pytest.raises(ledtrace.LedtraceError, match="outside the capture"):
        next(analysis.states(["1ms", "9s"]))


def test_states_need_vsync_or_times():
    with pytest.raises(ledtrace.LedtraceError, match="no VSYNC"):
        next(ledtrace.analyse(CAPTURES / "lc75760-healthy.sr").states())


def test_the_fields_of_a_register(saved):
    panel = started()
    panel.write_all("SYSCONFIG2", 0x01C0)
    fields = ledtrace.analyse(saved(panel)).state().device(1).register("SYSCONFIG2").fields
    assert (fields["PWMFREQ"], fields["SMPTIM"], fields["LOPEN"]) == (3, 1, 0)


def test_every_repr_is_short():
    analysis = ledtrace.analyse(CAPTURES / "bd94130-field-return.sr")
    state, diagnosis = analysis.state(), analysis.diagnose()
    comparison, device = ledtrace.diff(CAPTURES / "bd94130-healthy.sr", analysis), state.device(1)
    results = [state, device, device.leds[0], device.registers[0], diagnosis, comparison]
    results += [*analysis.findings, *analysis.gaps, *analysis.events(), *diagnosis.conclusions]
    assert max(len(repr(result)) for result in (*results, *comparison.differences)) < 160
