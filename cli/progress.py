"""A progress bar, on a terminal only, and only for work that takes a while."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ledtrace.reports.text import printable

_PATIENCE = 0.5
_REFRESH = 0.1


@contextmanager
def progress(label: str, fraction: Callable[[], float], *, wanted: bool = True) -> Iterator[None]:
    if not (wanted and sys.stderr.isatty()):
        yield
        return
    done = threading.Event()
    painter = threading.Thread(target=_paint, args=(printable(label), fraction, done), daemon=True)
    painter.start()
    try:
        yield
    finally:
        done.set()
        painter.join()


def _paint(label: str, fraction: Callable[[], float], done: threading.Event) -> None:
    if done.wait(_PATIENCE):
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, auto_refresh=False, redirect_stdout=False
    ) as bar:
        task = bar.add_task(escape(label), total=1)
        while not done.wait(_REFRESH):
            bar.update(task, completed=fraction(), refresh=True)
