import gzip
import random
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledtrace.errors import CaptureError, SettingError
from ledtrace.readers import source
from tests.platforms import needs_pywellen
from tests.readers.files import changes, csv, end, opened, traffic

ONE_WIRE = "$timescale 1 ns $end $var wire 1 ! a $end $enddefinitions $end\n"


@pytest.mark.parametrize(
    ("body", "wave"),
    [
        ("#0 1! #5 0!\n", [(0, "1"), (5, "0")]),
        ("#0\r\n\t1!\r\n\r\n#5\r\n0!\r\n", [(0, "1"), (5, "0")]),
        ("$dumpvars 1! $end #5 0!\n", [(0, "1"), (5, "0")]),
        ("#7 1! #9 0!\n", [(7, "1"), (9, "0")]),
        ("#0 #5 0!\n", [(0, "x"), (5, "0")]),
        ("#0 b1 ! #5 0 ! #6 B1 !\n", [(0, "1"), (5, "0"), (6, "1")]),
        ("#0 0! #5 1! 0! #6 0! #7 0! #7 1!\n", [(0, "0"), (7, "1")]),
        ("#0 U! #1 L! #2 W! #3 H! #4 -! #5 Z!\n", list(enumerate("x0x1xz"))),
        ("#0 1! $comment #3 0! b $end #5 0!\n", [(0, "1"), (5, "0")]),
        ("#0 1! #5 $dumpoff x! $end #9 $dumpon 0! $end\n", [(0, "1"), (5, "x"), (9, "0")]),
        ("#0 1! r1.5 ? sidle ? #5.0 0!\n", [(0, "1"), (5, "0")]),
        ("#0 1! #4000000000000000001 0!", [(0, "1"), (4000000000000000001, "0")]),
    ],
)
def test_ways_to_write_a_change(tmp_path, body, wave):
    capture = opened(tmp_path, ONE_WIRE + body)
    assert changes(capture) == {"a": wave}
    assert capture.notes == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    text = ONE_WIRE.replace(" a ", " Zähler ") + "#0 1! #5 0!\n"
    capture = opened(tmp_path, gzip.compress(text.encode(encoding)))
    assert changes(capture) == {"Zähler": [(0, "1"), (5, "0")]}


def test_names(tmp_path):
    capture = opened(
        tmp_path,
        """$timescale 244 ns $end $scope module top $end
        $var logic 1 ! chip select $end $var tri1 1 ! alias $end $var wire 1 ! alias $end
        $var wire 1 " split [3] $end $var wire 1 # alias $end $var real 1 $ volts $end
        $scope begin inner $end $var reg 8 % glued[8:1] $end $upscope $end
        $var reg 4 & rising [0:3] $end $var string 1 ' text $end $upscope $end
        $enddefinitions $end #0 1!""",
    )
    assert capture.channels == ["top.chip select", "top.alias", "top.split[3]", "top.alias (2)"]
    assert capture.vectors == {"top.inner.glued": range(8, 0, -1), "top.rising": range(4)}
    assert capture.timebase.tick == Fraction(244, 10**9)


def test_bits_of_a_vector_follow_its_range_and_the_rule_for_short_values(tmp_path):
    header = ONE_WIRE.replace("1 ! a", "4 ! a [1:4]")
    capture = opened(tmp_path, header + "#0 b1000 ! #1 b1 ! #2 bz0 ! #3 bx !\n")
    assert changes(capture, ["a[1]", "a[4]", "a[4]"]) == {
        "a[1]": [(0, "1"), (1, "0"), (2, "z"), (3, "x")],
        "a[4]": [(0, "0"), (1, "1"), (2, "0"), (3, "x")],
    }


@pytest.mark.parametrize("tail", ["#1", "#", "b1", "b1 ", "1", "$comment stopped he"])
def test_a_cut_word_is_left_out_with_a_note(tmp_path, tail):
    capture = opened(tmp_path, ONE_WIRE + "#0 1! #15 0!\n" + tail)
    assert changes(capture) == {"a": [(0, "1"), (15, "0")]}
    assert end(capture) == 15
    assert "cut short" in capture.notes[0]


def test_a_cut_id_is_not_taken_for_a_shorter_one(tmp_path):
    capture = opened(tmp_path, "$var wire 1 !! b $end " + ONE_WIRE + "#0 1! 1!! #5 0!")
    assert changes(capture, ["a"]) == {"a": [(0, "1")]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE_WIRE[:30], "cut short"),
        (ONE_WIRE, "no samples"),
        (ONE_WIRE + "#5 1! #4 0!\n", "backwards, from #5 to #4"),
        (ONE_WIRE + "#0 1! #1x 0!\n", "'#1x' is not a time"),
        (ONE_WIRE + "#0 1! #1.5 0!\n", "whole steps"),
        (ONE_WIRE + "#0 1! ?what\n", "neither a time nor a value"),
        (ONE_WIRE + "#0 1! #9999999999999999999\n", "coarser timescale"),
        (ONE_WIRE.replace("1 ns", "0 ns"), "timescale"),
        (ONE_WIRE.replace("wire 1", "wire one"), "does not declare"),
        ("$var real 1 ! a $end $enddefinitions $end #0", "no logic signals"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(CaptureError, match=message):
        changes(opened(tmp_path, text))


IDS = ["!", "#", "$", "0", "1", "b", "r", "#1", "b1", "x!", "eight_ch", "nine_char", "9" * 17]


@given(
    signals=st.dictionaries(
        st.sampled_from(IDS) | st.text("!#$01bxz~", min_size=1, max_size=3),
        st.sampled_from([1, 1, 3]),
        min_size=1,
        max_size=24,
    ),
    seed=st.integers(0, 1000),
)
@needs_pywellen
def test_agrees_with_pywellen(tmp_path_factory, signals, seed):
    import pywellen

    chance = random.Random(seed)
    lines = ["$timescale 1 ps $end", "$scope module top $end"]
    lines += [f"$var wire {signals[code]} {code} s{n} $end" for n, code in enumerate(signals)]
    lines += ["$upscope $end", "$enddefinitions $end"]
    time = 0
    for step in range(20):
        lines.append(f"#{time}")
        for code in chance.choices(list(signals), k=4) if step else signals:
            value = "".join(chance.choices("0011xz", k=chance.randint(1, signals[code])))
            lines.append(value + code if signals[code] == 1 else f"b{value} {code}")
        time += chance.randint(1, 10 ** chance.randint(0, 13))
    folder = tmp_path_factory.mktemp("oracle")
    capture = opened(folder, "\n".join(lines) + "\n")

    wanted = {}
    for var in pywellen.Waveform(str(folder / "capture"), multi_threaded=False).all_vars():
        for place in range(var.bitwidth):
            pairs = []
            for tick, value in dict(iter(var.signal)).items():
                letter = value[-1 - place] if isinstance(value, str) else str(value >> place & 1)
                if not pairs or pairs[-1][1] != letter:
                    pairs.append((tick, letter))
            wanted[var.full_name + (f"[{place}]" if var.bitwidth > 1 else "")] = pairs
    assert changes(capture, list(wanted)) == wanted


def test_the_names_of_one_net_are_known_as_such_and_stream_together(tmp_path):
    capture = opened(
        tmp_path,
        """$timescale 1 ns $end $var wire 1 ! clk $end $var wire 1 ! sck $end $var wire 1 # cs $end
        $var wire 2 % pins [1:0] $end $var wire 2 % port [4:5] $end $enddefinitions $end
        #0 0! 0# b10 % #5 1! b1 %\n""",
    )
    names = ["clk", "sck", "cs", "pins[1]", "port[4]", "pins[0]", "port[5]"]
    nets = [capture.net(name) for name in names]
    assert [nets.index(net) for net in nets] == [0, 0, 2, 3, 3, 5, 5]
    rising, falling = [(0, "0"), (5, "1")], [(0, "1"), (5, "0")]
    waves = [rising, rising, [(0, "0")], falling, falling, rising, rising]
    assert changes(capture, names) == dict(zip(names, waves, strict=True))


@pytest.mark.parametrize("header", [ONE_WIRE, ONE_WIRE.removeprefix("$timescale 1 ns $end")])
def test_a_given_timescale_outranks_the_files(tmp_path, header):
    capture = opened(tmp_path, header + "#0 1! #3 0!\n", timescale=5e-9)
    assert (capture.timebase.tick, capture.timed) == (Fraction(5, 10**9), True)
    assert changes(capture) == {"a": [(0, "1"), (3, "0")]}


def test_a_timescale_is_refused_where_it_means_nothing(tmp_path):
    with pytest.raises(CaptureError, match="only for a VCD"):
        opened(tmp_path, csv(traffic()), timescale=5e-9)
    with pytest.raises(SettingError, match="not a timescale"):
        opened(tmp_path, ONE_WIRE + "#0 1!", timescale=0)


MIGEN = "$var wire 1 #0 a $end\n$dumpvars\n$end\n#0\n0#0\n#3.0\n1#0\n"


@pytest.mark.parametrize("text", [MIGEN, MIGEN.replace("$dumpvars\n$end\n", "")])
def test_migen_leaves_out_the_end_of_the_definitions(tmp_path, text):
    assert changes(opened(tmp_path, text)) == {"a": [(0, "0"), (3, "1")]}


@pytest.mark.parametrize(
    ("settings", "step"), [({}, 1), ({"timescale": 5e-9}, 5), ({"sample_rate": 1e8}, 10)]
)
def test_migens_fractional_times_are_kept(tmp_path, monkeypatch, settings, step):
    monkeypatch.setattr(source, "BLOCK_BYTES", 5)
    text = MIGEN + "#3.25\n0#0\n#9.600000000000001\n1#0\n#12\n0#0\n#12.5"
    capture = opened(tmp_path, text, **settings)
    times = [tick * capture.timebase.tick * 10**9 / step for tick, _ in changes(capture)["a"]]
    assert times == [0, 3, Fraction("3.25"), Fraction("9.6"), 12]
    assert end(capture) == 1250
