"""The `install-decoders` command: its flags, and the calls that do its work."""

from collections.abc import Iterator
from pathlib import Path

import click

from ledtrace.errors import LedtraceError
from ledtrace.reports.text import printable
from ledtrace.sigrok import install
from ledtrace.units import plural

from .output import Output, note


@click.command("install-decoders")
@click.option(
    "--dir",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="Use this folder, not the one in which sigrok looks for your own decoders.",
)
@click.option("--remove", is_flag=True, help="Remove the decoders that ledtrace installed.")
def install_decoders(folder: Path | None, remove: bool) -> None:
    """Put the decoders where PulseView and sigrok-cli look.

    Run it again after you upgrade or move ledtrace.
    """
    folder = (folder or install.default_folder()).absolute()
    try:
        lines = list(_remove(folder) if remove else _install(folder))
    except OSError as error:
        raise LedtraceError(
            f"{error.filename or folder} cannot be changed: {error.strerror}. "
            "Check the folder's permissions, or give another with --dir."
        ) from None
    Output(None).write(map(printable, lines))


def _install(folder: Path) -> Iterator[str]:
    install.try_engine()
    names = install.install(folder)
    if other := install.other_engine():
        note(
            f"The decoders will run the ledtrace in {other}, not this one, since they ignore "
            "PYTHONPATH and the current folder. Install this one with pip to have them use it."
        )
    if install.is_hidden_by_store(folder):
        note(
            "This Python is from the Microsoft Store, which hides new files under AppData from "
            "other programs, so PulseView may not see the decoders. Use Python from python.org, "
            "or give --dir a folder outside AppData."
        )
    yield f"Installed {plural(len(names), 'decoder')} in {folder}: {', '.join(names)}."
    if folder != install.default_folder():
        yield "If sigrok does not look there, set SIGROKDECODE_DIR to that folder."
    yield "Restart PulseView to see them."


def _remove(folder: Path) -> Iterator[str]:
    if not (names := install.remove(folder)):
        yield f"{folder} holds no decoders that ledtrace installed."
        return
    yield f"Removed {plural(len(names), 'decoder')} from {folder}: {', '.join(names)}."
    for name in names:
        if (folder / name).exists():
            yield f"{folder / name} is left, since it holds files that are not ledtrace's."
