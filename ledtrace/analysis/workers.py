"""Runs a batch's task in other processes, on this machine or on a Dask cluster."""

import multiprocessing
import os
import signal
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING

from ..board.settings import Settings
from ..errors import SettingError
from ..files import temporary_space
from ..readers.names import listing
from .batch import Failure, Result, Results, Task, attempt

if TYPE_CHECKING:
    from distributed import Client

_DIED = Failure("The process that was reading it died, perhaps for lack of memory. Try it alone.")
_CONNECT_TIMEOUT = "10s"


def in_processes(
    task: Task[Result], paths: Sequence[str], settings: Settings, jobs: int
) -> Results[Result]:
    """Run the task in `jobs` processes, and yield each result with its place in `paths`."""
    # A pool for each worker, since one death breaks a whole pool and hides which file caused it.
    todo = list(enumerate(paths))[::-1]
    # Workers end when `hold` is closed, which the system does even if this process is killed.
    lifeline, hold = multiprocessing.Pipe(duplex=False)
    # They end with no clean-up, so their temporary files go into a folder that this one removes.
    with temporary_space():
        folder = tempfile.TemporaryDirectory(prefix="ledtrace-", ignore_cleanup_errors=True)
    idle = [_worker(lifeline, folder.name) for _ in range(min(jobs, len(paths)))]
    busy: dict[Future[Result | Failure], tuple[int, ProcessPoolExecutor]] = {}
    try:
        while todo or busy:
            while todo and idle:
                (place, path), worker = todo.pop(), idle.pop()
                busy[worker.submit(attempt, task, path, settings)] = place, worker
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                place, worker = busy.pop(future)
                try:
                    result = future.result()
                except BrokenProcessPool:
                    worker.shutdown()
                    result, worker = _DIED, _worker(lifeline, folder.name)
                idle.append(worker)
                yield place, result
    finally:
        with folder, lifeline, hold:
            if busy:  # nobody waits for their results any more
                hold.close()
            for worker in *idle, *(worker for _, worker in busy.values()):
                worker.shutdown(cancel_futures=True)


def _worker(lifeline: Connection, folder: str) -> ProcessPoolExecutor:
    context = multiprocessing.get_context("spawn")
    # New processes inherit this. So Ctrl-C during their imports prints no traceback, and
    # multiprocessing's resource tracker outlives a hangup.
    from_terminal = (each for each in signal.Signals if each.name in ("SIGINT", "SIGHUP"))
    handlers = {number: signal.signal(number, signal.SIG_IGN) for number in from_terminal}
    try:
        worker = ProcessPoolExecutor(1, context, _set_up, (lifeline, folder))
        worker.submit(int)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return worker


def _set_up(lifeline: Connection, folder: str) -> None:
    """Make this worker exit quietly at Ctrl-C, and when the other end of the lifeline is closed."""

    def await_the_end() -> None:
        with suppress(OSError):
            lifeline.poll(None)
        os._exit(1)

    tempfile.tempdir = folder
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=await_the_end, daemon=True).start()


def _require_ledtrace(client: "Client", address: str) -> None:
    """Refuse a cluster that lacks ledtrace. Its scheduler would silently lose every task."""

    def has_ledtrace() -> bool:  # a local function travels as its code, and imports nothing of ours
        from importlib.util import find_spec

        return find_spec("ledtrace") is not None

    lacking = [] if client.run_on_scheduler(has_ledtrace) else [f"the scheduler at {address}"]
    lacking += [f"the worker at {w}" for w, has in client.run(has_ledtrace).items() if not has]
    if lacking:
        raise SettingError(
            f"ledtrace is not installed for {listing(lacking, 3)}. "
            "Install the same version for the Dask scheduler and for each of its workers."
        )


def on_cluster(
    task: Task[Result],
    paths: Sequence[str],
    settings: Settings,
    scheduler: str,
    note: Callable[[str], None],
) -> Results[Result]:
    """Run the task on Dask workers, which must see the captures under the same absolute paths."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise SettingError(
            "--scheduler needs Dask. Install ledtrace with its extra, ledtrace[dask]."
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SettingError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        if not client.nthreads():
            note(f"The Dask scheduler at {scheduler} has no workers. Waiting for one to join.")
        _require_ledtrace(client, scheduler)
        places = {
            client.submit(attempt, task, str(Path(path).absolute()), settings, pure=False): place
            for place, path in enumerate(paths)
        }
        for future in as_completed(places, loop=client.loop):
            try:
                result = future.result()
            except KilledWorker:
                result = _DIED
            except Exception as error:
                result = Failure(f"The cluster could not analyse it: {error!r}")
            # Dropping the future lets the cluster forget its result.
            yield places.pop(future), result
