import pytest

from ledtrace.analysis.batch import check_capture
from ledtrace.analysis.workers import on_cluster
from ledtrace.board.settings import Settings
from tests.analysis.test_batch import LOOPBACK
from tests.harness import CAPTURES


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_scheduler_with_no_workers_gets_a_note_and_the_batch_waits_for_one():
    from distributed import LocalCluster

    notes = []
    with LocalCluster(n_workers=0, threads_per_worker=1, **LOOPBACK) as cluster:

        def note(text):
            notes.append(text)
            cluster.scale(1)

        paths, address = [str(CAPTURES / "bd94130-healthy.sr")], cluster.scheduler_address
        ((_, summary),) = on_cluster(check_capture, paths, Settings(), address, note)
    assert notes == [f"The Dask scheduler at {address} has no workers. Waiting for one to join."]
    assert summary.error is None
