"""Copies the decoders to where sigrok looks, and takes them away again.

Each installed decoder lists its files, and no others are ever replaced or removed.
"""

import json
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..errors import LedtraceError
from .host.protocol import INSTALLATION

_HOST = Path(__file__).parent / "host"
_RECORD = f"host/{INSTALLATION}"


def default_folder(platform: str = sys.platform, environ: Mapping[str, str] = os.environ) -> Path:
    """sigrok asks GLib for the user's data folder, which on macOS is the same as on Linux."""
    variable, below_home = "XDG_DATA_HOME", ".local/share"
    if platform == "win32":
        variable, below_home = "LOCALAPPDATA", "AppData/Local"
    return Path(environ.get(variable) or Path.home() / below_home, "libsigrokdecode", "decoders")


def install(folder: Path) -> list[str]:
    """Returns the decoders' names. If one of them is in the way, none is installed."""
    sources = _sources()
    for source in sources:
        target = folder / source.name
        foreign = _files(source).keys() - _recorded(target)
        if any(os.path.lexists(target / name) for name in foreign):
            raise LedtraceError(
                f"{target} holds a decoder that ledtrace did not install. "
                "Move it away, or give another folder with --dir."
            )
    for source in sources:
        target, files = folder / source.name, _files(source)
        _delete(target)
        (target / "host").mkdir(parents=True, exist_ok=True)
        # Isolated as with -I, but for the user's own packages, among which ledtrace may be.
        command = [sys.executable, "-E", "-P", "-m", "ledtrace.sigrok"]
        record = json.dumps({"command": command, "files": sorted(files)}, indent=2)
        (target / _RECORD).write_text(record, encoding="utf-8")
        for name, path in files.items():
            (target / name).write_bytes(path.read_bytes())
    return [source.name for source in sources]


def remove(folder: Path) -> list[str]:
    """Returns the names of the decoders that were there."""
    names = sorted(path.parents[1].name for path in folder.glob(f"*/{_RECORD}"))
    return [name for name in names if _delete(folder / name)]


def _sources() -> list[Path]:
    """The decoders lie beside the package: in a wheel under one name, in a checkout another."""
    root = Path(__file__).parents[2]
    folder = root / "ledtrace_decoders"
    folder = folder if folder.is_dir() else root / "decoders"
    return sorted(path.parent for path in folder.glob("*/pd.py"))


def _files(source: Path) -> dict[str, Path]:
    """By their names in the installed decoder."""
    own = {path.name: path for path in source.glob("*.py")}
    return own | {f"host/{path.name}": path for path in _HOST.glob("*.py")}


def _recorded(decoder: Path) -> set[str]:
    """The files that ledtrace put there. The list counts only for what lies inside."""
    try:
        listed = json.loads((decoder / _RECORD).read_bytes())["files"]
    except (OSError, ValueError, LookupError, TypeError):
        return set()
    present = (path.relative_to(decoder).as_posix() for path in decoder.rglob("*.py"))
    return {name for name in present if name in listed} | {_RECORD}


def _delete(decoder: Path) -> bool:
    """Returns whether there was anything to delete."""
    recorded = _recorded(decoder)
    for name in sorted(recorded, key=lambda name: name == _RECORD):
        path = decoder / name
        for compiled in path.parent.glob(f"__pycache__/{path.stem}.*.py[co]"):
            compiled.unlink()
        path.unlink()
    for folder in ("host/__pycache__", "host", "__pycache__", ".") if recorded else ():
        with suppress(OSError):  # it holds somebody else's files
            (decoder / folder).rmdir()
    return bool(recorded)
