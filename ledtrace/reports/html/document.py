"""What `report` writes: one page that needs no network, and whose size is bounded.

All wording and drawing is done here and in `page/*.j2`. The script only swaps in what has been
worded, so the page says the same without it.
"""

import base64
import hashlib
from collections.abc import Mapping

from click import unstyle
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ...board.part import Board
from ...units import format_duration, format_time, plural
from ...version import VERSION
from ..diagnosis import CULPRITS, NO_CONCLUSIONS, abridged
from ..findings import finding_message, verdict
from ..info import describe_resolution
from ..text import printable
from .contents import gather


def html_report(board: Board, name: str, digests: Mapping[str, str]) -> str:
    """`digests` are the SHA-256 of the capture's files, by name."""
    loader = PackageLoader(__package__, "page")
    environment = Environment(
        loader=loader,
        autoescape=True,
        finalize=_as_text,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {
        "abridged": abridged,
        "duration": format_duration,
        "plural": plural,
        "resolution": describe_resolution,
        "time": format_time,
        "verdict": lambda findings: unstyle(verdict(findings)),
        "with_device": finding_message,
    }
    style, script = (
        loader.get_source(environment, file)[0] for file in ("report.css", "report.js")
    )
    return environment.get_template("report.html.j2").render(
        vars(gather(board.only(board.parts[0]))),
        board=board,
        part=board.parts[0],
        chip=board.parts[0].chip,
        name=name,
        digests=digests,
        version=VERSION,
        culprits=CULPRITS,
        no_conclusions=NO_CONCLUSIONS,
        style=Markup(style),
        script=Markup(script),
        policy=f"default-src 'none'; base-uri 'none'; form-action 'none'; "
        f"style-src {_only(style)}; script-src {_only(script)}",
    )


def _as_text(value: object) -> object:
    """A name may hold control characters, or bytes that are no Unicode at all."""
    return printable(value) if type(value) is str else value


def _only(source: str) -> str:
    """The clause of a Content-Security-Policy that allows this inline text and no other."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
