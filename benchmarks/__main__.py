"""Print the tables of docs/performance.md: python -m benchmarks [TABLE...]"""

import compileall
import tempfile
from pathlib import Path

import click

from .tables import ROOT, TABLES, Plan
from .workloads import WORKLOADS


@click.command()
@click.argument("tables", nargs=-1, type=click.Choice(tuple(TABLES)))
@click.option(
    "--workload",
    "-w",
    "workloads",
    multiple=True,
    type=click.Choice(tuple(WORKLOADS)),
    help="Measure this in place of a table's usual workloads. Repeatable.",
)
@click.option(
    "--rounds",
    default=1,
    type=click.IntRange(1),
    help="Run every command this many times as often as usual.",
)
@click.option(
    "--scale",
    default=1.0,
    type=click.FloatRange(0, min_open=True),
    help="Multiply the length of the captures, as by 0.1 for a quick look.",
)
def main(tables: tuple[str, ...], workloads: tuple[str, ...], rounds: int, scale: float) -> None:
    """Measure the given tables, or all, and print them as Markdown."""
    for package in "ledtrace", "cli":  # as pip does, or each start would compile them again
        compileall.compile_dir(ROOT / package, quiet=1)
    for name in tables or TABLES:
        with tempfile.TemporaryDirectory() as folder:
            click.echo(f"<!-- {name} -->")
            for number, row in enumerate(
                TABLES[name](Plan(Path(folder), workloads, rounds, scale))
            ):
                click.echo(f"| {' | '.join(row)} |")
                if number == 0:
                    click.echo(f"{'|---' * len(row)}|")
        click.echo()


if __name__ == "__main__":
    main()
