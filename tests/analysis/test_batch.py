"""Many captures at once."""

import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from ledtrace.analysis import workers
from ledtrace.analysis.batch import Failure, check_capture
from ledtrace.board.settings import Settings
from ledtrace.errors import SettingError
from tests.chips.bd94130.boards import lit, powered
from tests.platforms import posix

NAMES = ["a.vcd", "b.vcd", "c.vcd", os.path.join("lot", "d.vcd")]  # noqa: PTH118


@pytest.fixture
def returns(saved, tmp_path, monkeypatch):
    """a and d are healthy, b has an error, and c is empty."""
    faulty = lit()
    faulty.write(21, "GDLY", 1)
    saved(lit(), "a.vcd"), saved(faulty, "b.vcd"), saved(lit(), NAMES[3])
    (tmp_path / "c.vcd").touch()
    (tmp_path / "notes.txt").write_text("no capture")
    monkeypatch.chdir(tmp_path)


def outcomes(result):
    captures = json.loads(result.stdout)["captures"]
    return [(c["path"], len(c["findings"]), c["error"] is not None) for c in captures]


EXPECTED = list(zip(NAMES, [0, 1, 0, 0], [False, False, True, False], strict=True))


@pytest.mark.parametrize(("what", "jobs"), [(["."], 2), (["*.vcd", "lot"], 1), (["**/*.vcd"], 1)])
def test_an_unreadable_file_costs_only_its_result(ledtrace, returns, what, jobs):
    result = ledtrace("check", *what, "--jobs", jobs, "--format", "json", status=2)
    assert outcomes(result) == EXPECTED
    assert "c.vcd: " in result.stderr


def test_results_keep_the_order_of_the_input(ledtrace, returns):
    result = ledtrace("check", "b.vcd", "a.vcd", "--jobs", 1, "--format", "json", status=1)
    assert outcomes(result) == [EXPECTED[1], EXPECTED[0]]


def test_the_text_ends_with_tables(ledtrace, returns):
    rows = [line.split() for line in ledtrace("check", ".", "-j1", status=2).stdout.splitlines()]
    assert ["b.vcd", "BD94130", "1", "0", "0", "3"] in [row[:6] for row in rows]
    assert ["illegal-device-address", "error", "1", "1"] in rows
    assert " ".join(rows[-1]) == "4 captures: 1 with findings, 2 partly checked, 1 not analysed."


def test_a_folder_may_hold_the_report_and_other_files(ledtrace, returns):
    for _ in range(2):
        result = ledtrace("check", ".", "-j1", "--format", "csv", "-o", "out.csv", status=2)
    assert "of other kinds: notes.txt, out.csv" in result.stderr


def test_a_capture_with_no_frames_is_not_called_clean(ledtrace, saved, returns):
    saved(powered(), "quiet.vcd")
    text = ledtrace("check", "a.vcd", "quiet.vcd", "-j1").stdout
    assert "1 partly checked, 1 with no frames" in text
    assert "<skipped" in ledtrace("check", "quiet.vcd", "--format", "junit").stdout


def test_junit(ledtrace, returns):
    text = ledtrace("check", ".", "-j1", "--format", "junit", status=2).stdout
    suite = ElementTree.fromstring(text).find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["4", "1", "1"]
    assert [case[0].tag for case in suite] == ["system-out", "failure", "error", "system-out"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such names")
def test_names_stay_text(ledtrace, saved, returns):
    name = '=1+1,"<b>&\x1b[31m\n.vcd'
    saved(lit(), name)
    shown = '=1+1,"<b>&\\x1b[31m\\n.vcd'
    assert ledtrace("check", name).stdout.startswith(f"{shown}: ")
    (row,) = csv.DictReader(ledtrace("check", name, "--format", "csv").stdout.splitlines())
    assert row["path"] == f"'{shown}"
    junit = ElementTree.fromstring(ledtrace("check", name, "--format", "junit").stdout)
    assert junit.find("*/testcase").get("name") == shown


class Deadly(str):
    """A path that ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_dead_worker_costs_only_its_file(returns):
    paths = ["a.vcd", Deadly("x.vcd"), "b.vcd", NAMES[3]]
    results = dict(workers.in_processes(check_capture, paths, Settings(), jobs=2))
    assert [place for place, result in results.items() if isinstance(result, Failure)] == [1]
    assert "died" in results[1].error
    assert results[2] == check_capture("b.vcd", Settings())


@posix
@pytest.mark.parametrize("what", [["."], ["*.vcd", "lot"]])
def test_a_pipe_that_nobody_named_is_passed_over(ledtrace, returns, tmp_path, what):
    (tmp_path / "lot/scope").mkdir()
    for name in "pipe.vcd", "lot/digital_0.bin", "lot/scope/ch1.csv":
        os.mkfifo(name)
    result = ledtrace("check", *what, "-j1", "--format", "json", status=2)
    assert outcomes(result) == EXPECTED
    assert "pipe.vcd" in result.stderr


@posix
@pytest.mark.parametrize("ending", ["SIGTERM", "SIGKILL"])
def test_workers_end_with_the_command(returns, ending):
    os.mkfifo("pipe")
    command = sys.executable, "-m", "ledtrace_cli", "check", "pipe", "a.vcd", "-j2"
    with subprocess.Popen(command, stderr=subprocess.PIPE) as check, Path("pipe").open("wb"):
        check.send_signal(getattr(signal, ending))
        # Standard error ends only once every worker has let go of it.
        _, said = check.communicate(timeout=60)
    assert ending == "SIGKILL" or (check.returncode, said) == (143, b"")


@posix
@pytest.mark.parametrize("jobs", ["-j1", "-j2"])
@pytest.mark.parametrize("ending", ["SIGINT", "SIGHUP", "SIGTERM"])
def test_a_signal_leaves_no_temporary_file(returns, tmp_path, ending, jobs):
    os.mkfifo("pipe")
    (temporary := tmp_path / "temporary").mkdir()
    with (
        subprocess.Popen(
            (sys.executable, "-m", "ledtrace_cli", "check", "pipe", "a.vcd", jobs),
            env=os.environ | {"TMPDIR": str(temporary)},
            stderr=subprocess.PIPE,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(getattr(signal, ending), signal.SIG_DFL),
        ) as check,
        Path("pipe").open("wb") as pipe,
    ):
        pipe.write(bytes(1 << 21))  # more than a pipe holds, so its copy has begun
        pipe.flush()
        assert any(path.is_file() for path in temporary.rglob("*"))
        os.killpg(check.pid, getattr(signal, ending))  # as a terminal does
        _, said = check.communicate(timeout=60)
    assert (check.returncode, said) == (128 + getattr(signal, ending), b"")
    assert not list(temporary.iterdir())


def test_an_empty_folder(ledtrace, tmp_path):
    assert "`triage` take a folder, if" in ledtrace("triage", tmp_path, status=2).stderr


LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}


def uninstall():
    """In one process of a cluster. Nested, so that it travels as its code."""

    def hide():
        import sys

        sys.modules["ledtrace"] = None

    return hide


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_dask_cluster(ledtrace, returns, tmp_path):
    from distributed import Client, LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        flags = "--scheduler", cluster.scheduler_address, "--format", "json"
        assert outcomes(ledtrace("check", ".", *flags, status=2)) == EXPECTED

        triage = json.loads(ledtrace("triage", ".", *flags, "--reports", "out", status=2).stdout)
        assert [group["paths"] for group in triage["groups"]] == [["a.vcd", NAMES[3]], ["b.vcd"]]
        assert len(list((tmp_path / "out").iterdir())) == 3

        with Client(cluster, set_as_default=False) as client:
            good, bare = client.nthreads()
            client.run(uninstall(), workers=[bare])
        complaint = ledtrace("check", ".", *flags, status=2).stderr
        assert f"ledtrace is not installed for the worker at {bare}. Install" in complaint
        assert good not in complaint


def test_a_scheduler_without_ledtrace():
    client = SimpleNamespace(run_on_scheduler=lambda ask: False, run=lambda ask: {"one": ask()})
    with pytest.raises(SettingError, match=r"not installed for the scheduler at there\. Install"):
        workers._require_ledtrace(client, "there")
