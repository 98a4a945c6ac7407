"""Copies the decoders to where sigrok looks, and takes them away again.

Each installed decoder lists its files, and no others are ever replaced or removed.
"""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..board.catalogue import CHIP_NAMES
from ..errors import LedtraceError
from ..files import whole_file
from .host import protocol
from .host.link import PATIENCE_SECONDS, engine_environment

_HOST = Path(__file__).parent / "host"
_RECORD = f"host/{protocol.INSTALLATION}"
_SIGROKS_OWN = {"max7219"}
_ISOLATED = ["-E", "-P"]
"""As with -I, but for the user's own packages, among which ledtrace may be."""
_ENGINE = ["-m", "ledtrace.sigrok"]


def decoder_id(chip: str) -> str:
    """Return the id and folder of a chip's decoder. It must not hide one of sigrok's own."""
    return f"{chip}_ledtrace" if chip in _SIGROKS_OWN else chip


def default_folder(platform: str = sys.platform, environ: Mapping[str, str] = os.environ) -> Path:
    """Return where sigrok looks for a user's decoders. It is the same on macOS as on Linux."""
    usual = _local_app_data(environ) if platform == "win32" else Path.home() / ".local/share"
    return Path(environ.get("XDG_DATA_HOME") or usual, "libsigrokdecode", "decoders")


def _local_app_data(environ: Mapping[str, str]) -> Path:
    return Path(environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local")


def is_hidden_by_store(folder: Path) -> bool:
    """Whether this is the Microsoft Store's Python, whose new files under AppData are private."""
    from_store = "pythonsoftwarefoundation.python." in sys.base_prefix.lower()
    return from_store and folder.is_relative_to(_local_app_data(os.environ).parent)


def try_engine() -> None:
    """Start the engine as a decoder will, and greet it. Any reply shows that it works."""
    greeting = {"protocol": protocol.VERSION, "chip": CHIP_NAMES[0], "samplerate": 1}
    nothing_probed: dict[str, object] = {"options": {}, "pins": [], "probed": [], "classes": []}
    said = _run_isolated(_ENGINE, json.dumps(greeting | nothing_probed))
    if protocol.REPLY_MARK.decode() + "{" in said:
        return
    last_words = (said.strip().splitlines() or ["it does not answer"])[-1]
    raise LedtraceError(
        "No decoder is installed, since ledtrace cannot be started as they would start it: "
        f"{last_words}. Decoders ignore PYTHONPATH and the current folder, so install ledtrace "
        f"itself with `{sys.executable} -m pip install`, and run this again."
    )


def other_engine() -> Path | None:
    """The copy of ledtrace that the decoders will run, if it is not this one."""
    script = "import importlib.util as u, json; print(json.dumps(u.find_spec('ledtrace').origin))"
    with suppress(ValueError):
        package = Path(json.loads(_run_isolated(["-c", script]))).parent
        if package.resolve() != Path(__file__).parents[1].resolve():
            return package
    return None


def _run_isolated(arguments: list[str], request: str = "") -> str:
    """All that Python prints, or why it cannot be run."""
    try:
        return subprocess.run(
            [sys.executable, *_ISOLATED, *arguments],
            input=request.encode() + b"\n",
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=engine_environment(os.environ),
            timeout=PATIENCE_SECONDS,
            check=False,
        ).stdout.decode(errors="replace")
    except OSError as error:
        return f"{sys.executable}: {error.strerror}"
    except subprocess.TimeoutExpired:
        return ""


def install(folder: Path) -> list[str]:
    """Install the decoders and return their names. If another is in the way, install none."""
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
        command = [sys.executable, *_ISOLATED, *_ENGINE]
        record = json.dumps({"command": command, "files": sorted(files)}, indent=2)
        contents = {name: path.read_bytes() for name, path in files.items()}
        for name, content in ({_RECORD: record.encode()} | contents).items():
            with whole_file(target / name) as file:
                file.write(content)
    return [source.name for source in sources]


def remove(folder: Path) -> list[str]:
    """Remove the installed decoders, and return their names."""
    names = sorted(path.parents[1].name for path in folder.glob(f"*/{_RECORD}"))
    return [name for name in names if _delete(folder / name)]


def _sources() -> list[Path]:
    """Return the decoders' folders, which have one parent in a wheel and another in a checkout."""
    root = Path(__file__).parents[2]
    folder = root / "ledtrace_decoders"
    folder = folder if folder.is_dir() else root / "decoders"
    return sorted(path.parent for path in folder.glob("*/pd.py"))


def _files(source: Path) -> dict[str, Path]:
    """Return the files to copy, by their names in the installed decoder."""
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
    """Delete a decoder's recorded files, and return whether there were any."""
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
