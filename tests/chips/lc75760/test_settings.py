import pytest

from tests.chips.lc75760.boards import dropped, mid_run, run, started, written

# The first and last register of each group, its lock command, and its bit in STATUS2.
GROUPS = [
    ("CA1", "CA12", 0x31, 0x01),
    ("PWMCH1_2", "PWMFRAME", 0x32, 0x04),
    ("PWM1H", "PWM6L", 0x33, 0x08),
    ("MLDL", "VSH9_12", 0x34, 0x02),
    ("CONTROL1", "CONTROL2", 0x35, 0x10),
]


@pytest.mark.parametrize(("first", "last", "lock", "bit"), GROUPS)
def test_a_lock_guards_its_own_group(first, last, lock, bit):
    cluster = started()
    cluster.command(lock)
    cluster.read("STATUS2", bit)
    ends = [register for group in GROUPS for register in group[:2]]
    for register in ends:
        cluster.write(register, 0x01)
    result = run(cluster)
    assert result.rules == {"write-while-locked"}
    assert f"0x{lock + 5:02X} unlocks" in result.findings[0].message
    assert [register for register in ends if written(result, register) != 1] == [first, last]
    cluster.command(lock + 5)
    cluster.write(first, 0x01)
    assert written(run(cluster), first) == 1


def test_a_locked_register_may_be_refreshed():
    cluster = started()
    cluster.write("MLDL", 0x15)
    cluster.command(0x34)
    cluster.write("MLDL", 0xD5)
    result = run(cluster)
    assert (result.findings, dropped(result)) == ([], ["M_LOCK is set"])


def test_of_two_values_for_an_unknown_locked_register_one_is_lost():
    cluster = mid_run()
    cluster.command(0x31)
    cluster.write("CA1", 1)
    cluster.write("CA1", 1)
    assert not run(cluster).findings
    cluster.write("CA1", 2)
    result = run(cluster)
    assert (result.rules, written(result, "CA1")) == ({"write-while-locked"}, None)


def test_a_lock_that_shows_late_casts_doubt_on_earlier_writes():
    cluster = mid_run()
    cluster.write("CA1", 1)
    cluster.write("MLDL", 1)
    cluster.read("STATUS2", 0x01)
    result = run(cluster)
    assert (result.findings, written(result, "CA1"), written(result, "MLDL")) == ([], None, 1)


def test_status2_is_compared_with_the_known_locks():
    cluster = started()
    cluster.command(0x31)
    cluster.read("STATUS2", 0x00)
    cluster.write("CA1", 1)
    result = run(cluster)
    assert "C_LOCK = 0" in result.finding("readback-mismatch").message
    assert (len(result.findings), written(result, "CA1")) == (1, 1)


def test_the_shadow_follows_a_read_that_differs():
    cluster = started()
    cluster.write("CA1", 0x40)
    cluster.read("CA1", 0x41)
    cluster.read("CA1", 0x41)
    result = run(cluster)
    assert (result.finding("readback-mismatch").count, written(result, "CA1")) == (1, 0x41)


def test_dont_care_bits_are_dropped_without_a_word():
    cluster = started()
    cluster.write("PWM1L", 0xFD)
    cluster.read("PWM1L", 0x05)
    assert not run(cluster).findings


@pytest.mark.parametrize(("control", "rules"), [(0x08, {"no-effect"}), (0x0C, set())])
def test_exf_needs_the_external_clock(control, rules):
    cluster = started()
    cluster.write("CONTROL1", control)
    assert run(cluster).rules == rules
