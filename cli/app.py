"""The group of commands, and the one place where errors become messages."""

import os
from importlib import import_module

import click

from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.errors import LedtraceError, describe_bug, suggestion
from ledtrace.version import VERSION

from .output import complain

_COMMANDS = (
    "check",
    "decode",
    "state",
    "diagnose",
    "diff",
    "report",
    "frames",
    "info",
    "rules",
    "chips",
    "install-decoders",
    "serve",
)


class _Commands(click.Group):
    """Each command is the function of that name in the module of that name, imported on demand."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(import_module(f".{name}", __package__), name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in _COMMANDS and not (ctx.resilient_parsing or args[0].startswith("-")):
            ctx.fail(f"There is no command {args[0]!r}. {suggestion(args[0], _COMMANDS)}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except KeyboardInterrupt:
            raise click.exceptions.Exit(130) from None
        except LedtraceError as error:
            complain(str(error))
        except Exception as error:
            if os.environ.get("LEDTRACE_DEBUG"):
                raise
            complain(describe_bug(error))
        raise click.exceptions.Exit(2)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    help=f"""Analyse logic captures of LED driver chips: {", ".join(CHIP_NAMES).upper()}.

    Exit status: 0 when done, 1 when check has findings or diff has differences, 2 for bad usage
    or a capture that cannot be analysed.
    """,
    epilog="Start with: ledtrace check CAPTURE",
)
@click.version_option(VERSION, prog_name="ledtrace")
def ledtrace() -> None:
    pass
