"""Makes a page of the files in `page/`: one file that loads nothing, where users' text is text."""

import base64
import hashlib
from collections.abc import Mapping, Sequence

from click import unstyle
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ...units import format_duration, format_time, plural
from ...version import VERSION
from ..diagnosis import CULPRITS, abridged
from ..findings import finding_message
from ..info import describe_resolution
from ..text import printable
from ..timing import signed_room, time_rows
from ..verdict import conclusions_verdict, findings_verdict

_FILTERS = {
    "abridged": abridged,
    "culprit": CULPRITS.__getitem__,
    "duration": format_duration,
    "no_conclusions": lambda summary: unstyle(conclusions_verdict(summary)),
    "plural": plural,
    "resolution": describe_resolution,
    "signed_room": signed_room,
    "time": format_time,
    "time_rows": time_rows,
    "verdict": lambda summary, part=None: unstyle(findings_verdict(summary, part)),
    "with_device": finding_message,
}


def render_page(
    template: str,
    values: Mapping[str, object],
    *,
    styles: Sequence[str] = (),
    scripts: Sequence[str] = (),
) -> str:
    """Render a template that extends `base.html.j2`.

    `styles` follow `base.css`, and `scripts` share one scope.
    """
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
    environment.filters |= _FILTERS
    style, script = (
        "\n".join(loader.get_source(environment, file)[0] for file in files)
        for files in (("base.css", *styles), scripts)
    )
    return environment.get_template(template).render(
        values,
        version=VERSION,
        style=Markup(style),
        script=Markup(script),
        policy=f"default-src 'none'; base-uri 'none'; form-action 'none'; "
        f"style-src {_only(style)}; script-src {_only(script)}",
    )


def _as_text(value: object) -> object:
    """Spell out the control characters and undecodable bytes that a name may hold."""
    return printable(value) if type(value) is str else value


def _only(source: str) -> str:
    """Return the clause of a Content-Security-Policy that allows this inline text alone."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
