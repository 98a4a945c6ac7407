"""The group of commands, and the one place where errors become messages."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

import click

from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.errors import LedtraceError, describe_bug, suggestion
from ledtrace.version import VERSION

from .output import Output, complain

_SUMMARIES = {
    "check": "Report illegal accesses, timing violations and faults.",
    "decode": "List register accesses in order, with findings in place.",
    "timing": "Show the margin in each VSYNC period, and against each limit.",
    "state": "Show the registers and LEDs at one moment.",
    "diagnose": "Say what is wrong with a unit, and what shows it.",
    "diff": "Show how a returned unit differs from a good one.",
    "report": "Write the diagnosis and its evidence as one HTML page.",
    "triage": "Group many units by what is wrong with them.",
    "watch": "Report findings as they happen, from a live analyser.",
    "export": "Write registers, LEDs and findings as waves.",
    "frames": "List the frames on a bus, with no chip assumed.",
    "info": "Show a capture's format, sample rate and channels.",
    "rules": "List the rules by category, or explain one.",
    "chips": "List the chips, or describe one.",
    "install-decoders": "Put the decoders where PulseView and sigrok-cli look.",
}
"""What `--help` lists. With these at hand it need not import every command."""
_COMMANDS = *_SUMMARIES, "serve"


class _Commands(click.Group):
    """Each command is the function of that name in the module of that name, imported on demand."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_SUMMARIES.items()))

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
    """Return a flag's callback that prints `text` as a result, so a closed pipe is no error."""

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
