"""States, dimming and LED values, and that none depends on how the capture is cut."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from captures.generate.bd82a26 import EXAMPLES, Backlight, field_return
from ledtrace.model.events import Stretch
from ledtrace.model.state import Darkness
from ledtrace.signals.edges import HIGH, LOW
from tests.harness import Result


def running(frequency=1e3):
    board = Backlight()
    board.frequency = frequency
    board.power_up()
    return board


def stretches(result, kind):
    return [stretch for stretch in result.of(Stretch) if stretch.kind == kind]


def states(result):
    return [(round(s.time * 1e3, 3), s.values["state"]) for s in stretches(result, "state")]


def dimming(result, *keys):
    return [tuple(s.values[key] for key in keys) for s in stretches(result, "dimming")]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_examples(example):
    result = Result("bd82a26", example.draw(), rate=example.rate, **example.options)
    assert (result.rules, result.unchecked) == (example.rules, {})


@pytest.mark.parametrize(("dimsel", "start"), [("pwm", 20), ("25", 23)])
def test_the_sequence_of_states(dimsel, start):
    board = running()
    board.dim(0.5, 10)
    board.wait(20e-3)
    board.dim(0.5, 10)
    board.disable()
    assert states(Result("bd82a26", board, dimsel=dimsel)) == [
        (0, "off"),
        (5, "self-diagnosis"),
        (18.1, "waiting"),
        (start, "running"),
        (42.6, "stopped"),
        (50, "running"),
        (60, "off"),
    ]


def test_pwm_that_is_tied_high_starts_the_chip_after_a_second_wait():
    board = running()
    board.set("pwm", HIGH, at=0)
    board.wait(30e-3)
    result = Result("bd82a26", board)
    assert states(result)[-1] == (31.2, "running")
    assert dimming(result, "shape", "duty") == [("level", 1)]
    assert result.device(at=31e-3).led("LED1").dark == Darkness.STARTING
    assert result.device(at=32e-3).led("LED1").duty == 1


@pytest.mark.parametrize(("low", "stops"), [(13.099e-3, False), (13.101e-3, True)])
def test_a_long_low_stops_the_chip(low, stops):
    board = running()
    board.dim(0.5, 5)
    board.wait(low - 0.5e-3)
    board.dim(0.5, 5)
    assert ("stopped" in dict(states(Result("bd82a26", board))).values()) == stops


@pytest.mark.parametrize(("high", "full"), [(1.999e-3, False), (2e-3, True)])
def test_high_for_two_periods_is_full_brightness(high, full):
    board = running()
    board.dim(0.5, 5)
    board.hold_high(high)
    board.wait(0.5e-3)
    board.dim(0.5, 5)
    assert (("level", 1) in dimming(Result("bd82a26", board), "shape", "duty")) == full


@pytest.mark.parametrize(
    ("start", "first"), [("auto", "running"), ("reset", "self-diagnosis")], ids=["auto", "reset"]
)
def test_a_capture_that_starts_with_en_high(start, first):
    board = running()
    board.dim(0.5, 30)
    assert states(Result("bd82a26", board, begin=22.2e-3, start=start))[0] == (22.2, first)


@pytest.mark.parametrize(
    ("r_iset", "current"), [("50k", 50), ("31.2k", 80), ("25k", 100), ("20.8k", 120), ("18k", 138)]
)
def test_the_current_table(r_iset, current):
    board = running()
    board.dim(0.5, 5)
    leds = Result("bd82a26", board, r_iset=r_iset).device().leds
    assert [(led.name, led.duty, int(led.current_ma)) for led in leds] == [
        (f"LED{number}", 0.5, current) for number in range(1, 7)
    ]


@pytest.mark.parametrize(
    ("dimsel", "duty", "expected"),
    [
        ("12.5", 0.1, (0.8, 12.5)),
        ("25", 0.1, (0.4, 25)),
        ("50", 0.1, (0.2, 50)),
        ("50", 0.8, (1, 80)),
    ],
)
def test_dc_dimming(dimsel, duty, expected):
    board = running()
    board.dim(duty, 10)
    result = Result("bd82a26", board, dimsel=dimsel, r_iset="25k")
    led = result.device().led("LED6")
    assert (led.duty, led.current_ma) == pytest.approx(expected)
    assert dimming(result, "led_duty", "current_ma") == [pytest.approx(expected)]


@given(
    st.sampled_from([100, 333, 4e3, 25e3]),
    st.lists(st.integers(1, 19), min_size=1, max_size=6, unique=True),
    st.sampled_from([None, 24e6]),
)
def test_drawn_duties_are_decoded(frequency, twentieths, rate):
    board = running(frequency)
    for share in twentieths:
        board.dim(share / 20, 70)
    decoded = dimming(Result("bd82a26", board, rate=rate), "frequency_hz", "duty")
    assert decoded == [pytest.approx((frequency, n / 20), rel=0.02) for n in twentieths]


def test_a_fade_is_one_stretch():
    board = running(20e3)
    board.dim(0.1, 100)
    board.fade(0.101, 0.89, 500)
    board.dim(0.9, 100)
    assert dimming(Result("bd82a26", board), "shape", "duty_first", "duty_last") == [
        ("steady", 0.1, 0.1),
        ("varying", 0.101, 0.89),
        ("steady", 0.9, 0.9),
    ]


def test_a_creeping_duty_is_not_called_steady():
    board = running(20e3)
    board.fade(0.1, 0.9, 4000)
    runs = dimming(Result("bd82a26", board, rate=1e6), "duty_first", "duty_last")
    assert len(runs) < 120
    assert (runs[0][0], runs[-1][1]) == pytest.approx((0.1, 0.9), abs=0.02)


def test_ongoing_stretches_are_those_that_the_end_would_close():
    board = field_return()
    board.now = 110e-3
    setup = Result("bd82a26", board, glitch=0).setup
    engine = setup.parts[0].engine(setup.capture.timebase)
    for chunk in setup.chunks():
        engine.feed(chunk)
    ongoing = engine.ongoing()
    assert ongoing == engine.ongoing()
    closed = engine.finish()
    assert len(ongoing) == 3
    assert {(s.kind, s.time): s.values for s in ongoing} == {
        (s.kind, s.time): s.values for s in closed
    }
    assert [s.end for s in ongoing] == pytest.approx([s.end for s in closed], abs=1e-6)


_DUTY, _COUNT = st.sampled_from([0.0002, 0.1, 0.1001, 0.25, 0.9]), st.integers(1, 150)
_MS = st.sampled_from([0.01, 0.5, 2, 13.1, 20])
_STEPS = st.one_of(
    st.tuples(st.just("dim"), _DUTY, _COUNT),
    st.tuples(st.just("fade"), _DUTY, _DUTY, _COUNT),
    st.tuples(st.sampled_from(["wait", "hold_high", "enable"]), _MS.map(lambda ms: ms / 1e3)),
    st.tuples(st.just("frequency"), st.sampled_from([90, 1e3, 20e3, 30e3])),
    st.tuples(st.just("clock"), st.sampled_from([1e5, 3e5]), _MS),
    st.tuples(st.just("set"), st.sampled_from(["fail1", "fail2", "sync"]), st.integers(LOW, HIGH)),
    st.tuples(st.just("disable")),
)


@given(
    st.lists(_STEPS, min_size=5, max_size=25),
    st.lists(st.floats(0, 1), min_size=3, max_size=30),
    st.sampled_from([None, 24e6]),
    st.sampled_from(["pwm", "25"]),
)
def test_events_do_not_depend_on_chunks_and_stretches_never_overlap(steps, cuts, rate, dimsel):
    board = running(20e3)
    for name, *arguments in steps:
        if name == "frequency":
            (board.frequency,) = arguments
        elif name == "clock":
            board.clock("sync", arguments[0], board.now, board.now + arguments[1] / 1e3)
        else:
            getattr(board, name)(*arguments)
    whole = Result("bd82a26", board, rate=rate, dimsel=dimsel)
    cut = Result("bd82a26", board, rate=rate, dimsel=dimsel, cuts=cuts)
    assert cut.transcript() == whole.transcript()
    assert cut.unchecked == whole.unchecked
    assert cut.device(at=board.now * 0.7) == whole.device(at=board.now * 0.7)
    for kind in "state", "dimming", "fault":
        assert all(a.time < a.end <= b.time for a, b in pairwise(stretches(whole, kind)))
