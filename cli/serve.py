"""The `serve` command: its flags, and the calls that do its work."""

import click

from ledtrace.sigrok import server


@click.command(hidden=True)
def serve() -> None:
    """Run the engine for a sigrok decoder, over standard input and output."""
    server.main()
