"""`decode`, `export` and `report` read a capture once, and spool what they need again."""

import errno
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from captures.generate import bd94130
from ledtrace.analysis import spool, time_order
from ledtrace.analysis.selection import Selection
from ledtrace.analysis.spool import Spool, SpooledChunks
from ledtrace.analysis.time_order import EventSorter
from ledtrace.analysis.waves.board import waves_of
from ledtrace.errors import CaptureError
from ledtrace.model.events import Reset
from ledtrace.reports.html import document
from ledtrace.reports.vcd import vcd
from ledtrace.signals.edges import Chunk, Wave
from tests.chips.bd94130.boards import powered, run
from tests.harness import CAPTURES, DrawnCapture


def decoded(board):
    return [(type(event), event.time) for _, event in Selection().events(board)]


def exported(board):
    with waves_of(board, Selection()) as waves:
        return b"".join(vcd(waves))


def reported(board):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(document, "_MOST_BYTES", 0)  # so that it tries every level of detail
        return document.html_report(board, "panel.sr", {})


def board_of(panel, pieces):
    cuts = [piece / pieces for piece in range(1, pieces)]
    return replace(run(panel).setup, capture=DrawnCapture(panel, cuts=cuts))


@pytest.mark.parametrize("command", [decoded, exported, reported])
def test_the_file_is_read_once(command, monkeypatch):
    board, reads = board_of(bd94130.field_return(), 5), []
    chunks = board.capture.chunks
    monkeypatch.setattr(board.capture, "chunks", lambda names: reads.append(1) or chunks(names))
    assert command(board)
    assert len(reads) == 1


def test_a_device_that_shows_late_has_its_waves_from_the_start():
    panel = powered(without=("hsync", "sdo"))
    panel.write(1, "SSMASK", 3)
    panel.wait(5e-3)
    panel.write(2, "SSMASK", 4)
    assert b"device2" in exported(board_of(panel, 1))
    assert exported(board_of(panel, 9)) == exported(board_of(panel, 1))


@given(st.lists(st.integers(0, 20), max_size=60), st.integers(1, 7))
def test_events_are_sorted_stably_whatever_the_page_length(times, page_length):
    events = [Reset(time, time, serial, "") for serial, time in enumerate(times)]
    with pytest.MonkeyPatch.context() as patch, Spool() as pages:
        patch.setattr(time_order, "_PAGE_LENGTH", page_length)
        sorter = EventSorter(["part"], pages)
        for event in events:
            sorter.add("part", event)
        assert [event for _, event in sorter] == sorted(events, key=lambda event: event.time)


@pytest.mark.parametrize("ticks", [[], [-5, 250, 506], [0, 1 << 16, 1 << 33, 1 << 62]])
def test_spooled_chunks_come_back_as_they_were(ticks):
    wave = Wave(np.array(ticks, np.int64), np.arange(len(ticks), dtype=np.uint8))
    with Spool() as file:
        chunks = SpooledChunks([Chunk(7, {"CLK": wave})], file)
        for _ in range(2):
            ((until, waves),) = chunks
            assert (until, waves["CLK"].ticks.tolist()) == (7, ticks)
            assert waves["CLK"].levels.tolist() == wave.levels.tolist()


def test_what_comes_before_damage_in_the_file_is_listed(monkeypatch):
    board = board_of(bd94130.healthy(), 2)
    whole, chunks = decoded(board), board.capture.chunks

    def damaged(names):
        yield next(iter(chunks(names)))
        raise CaptureError("damaged")

    monkeypatch.setattr(board.capture, "chunks", damaged)
    listed = []
    with pytest.raises(CaptureError, match="damaged"):
        listed.extend((type(event), event.time) for _, event in Selection().events(board))
    assert listed[:5] == whole[:5]
    assert list(Selection(stop=1e-3).events(board))


def test_a_full_disk_is_explained(ledtrace, monkeypatch, tmp_path):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(spool.SpooledTemporaryFile, "write", full)
    done = ledtrace("export", CAPTURES / "bd6088-healthy.sr", "-o", tmp_path / "w.vcd", status=2)
    assert "No space left on device" in done.stderr
    assert "TMPDIR" in done.stderr
