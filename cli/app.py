"""The group of commands, and the one place where errors become messages."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec

import click

from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.errors import LedtraceError, describe_bug, suggestion
from ledtrace.version import VERSION

from .output import Output, complain

_PLANNED = (
    "check",
    "decode",
    "state",
    "diagnose",
    "diff",
    "report",
    "triage",
    "watch",
    "export",
    "frames",
    "info",
    "rules",
    "chips",
    "install-decoders",
    "serve",
)
_COMMANDS = [name for name in _PLANNED if find_spec(f".{name.replace('-', '_')}", __package__)]


class _Commands(click.Group):
    """Each command is the function of that name in the module of that name, imported on demand."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(import_module(f".{name}", __package__), name)
        _route_help(command, ctx)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in _COMMANDS and not (ctx.resilient_parsing or args[0].startswith("-")):
            ctx.fail(f"There is no command {args[0]!r}. {suggestion(args[0], _COMMANDS)}")
        return super().resolve_command(ctx, args)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        _route_help(self, ctx)
        with _errors_as_messages():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        with _errors_as_messages():
            return super().invoke(ctx)


@contextmanager
def _errors_as_messages() -> Iterator[None]:
    try:
        yield
    except (click.ClickException, click.exceptions.Exit, click.Abort):
        raise
    except KeyboardInterrupt:
        raise click.exceptions.Exit(130) from None
    except Exception as error:
        expected = isinstance(error, LedtraceError)
        if not expected and os.environ.get("LEDTRACE_DEBUG"):
            raise
        complain(str(error) if expected else describe_bug(error))
        raise click.exceptions.Exit(2) from None


def _answering(text: Callable[[click.Context], str]) -> Callable[..., None]:
    """A flag's callback. It prints as results are printed, so that a closed pipe is no error."""

    def answer(ctx: click.Context, _: click.Parameter, given: bool) -> None:
        if given and not ctx.resilient_parsing:
            Output(None).write([text(ctx)])
            ctx.exit()

    return answer


def _route_help(command: click.Command, ctx: click.Context) -> None:
    if option := command.get_help_option(ctx):
        option.callback = _answering(click.Context.get_help)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    help=f"""Analyse logic captures of LED driver chips: {", ".join(CHIP_NAMES).upper()}.

    Exit status: 0 when done, 1 when check has findings or diff has differences, 2 for bad usage
    or a capture that cannot be analysed.
    """,
    epilog="Start with: ledtrace check CAPTURE",
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_answering(lambda _: f"ledtrace, version {VERSION}"),
    help="Show the version and exit.",
)
def ledtrace() -> None:
    pass
