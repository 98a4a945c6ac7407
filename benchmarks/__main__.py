"""Print the tables of docs/performance.md: python -m benchmarks [TABLE...]"""

import compileall
import tempfile
from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path

import click

from .tables import ROOT, TABLES, Plan, Rows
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
@click.option(
    "--quick",
    is_flag=True,
    help="Time sigrok-cli on a fifth of each saturated capture, and scale its time up.",
)
@click.option("--save", is_flag=True, help="Also put each table into docs/performance.md.")
def main(
    tables: tuple[str, ...],
    workloads: tuple[str, ...],
    rounds: int,
    scale: float,
    quick: bool,
    save: bool,
) -> None:
    """Measure the given tables, or all, and print them as Markdown."""
    if save and (workloads or scale != 1):
        raise click.UsageError("--save takes the usual workloads at their usual length.")
    for package in "ledtrace", "cli":  # as pip does, or each start would compile them again
        compileall.compile_dir(ROOT / package, quiet=1)
    for name in tables or TABLES:
        with tempfile.TemporaryDirectory() as folder:
            plan, lines = Plan(Path(folder), workloads, rounds, scale, quick), []
            for line in _markdown(name, TABLES[name](plan)):
                click.echo(line)
                lines.append(f"{line}\n")
        click.echo()
        if save:
            _replace_table(ROOT / "docs" / "performance.md", lines)


def _markdown(name: str, rows: Rows) -> Iterator[str]:
    """Yield a table's lines, after a comment that names it."""
    yield f"<!-- {name} -->"
    for number, row in enumerate(rows):
        yield f"| {' | '.join(row)} |"
        if number == 0:
            yield f"{'|---' * len(row)}|"


def _replace_table(page: Path, lines: list[str]) -> None:
    """Put a table in place of the one that follows the same comment in a page."""
    before, comment, rest = page.read_text(encoding="utf-8").partition(lines[0])
    if not comment:
        raise click.ClickException(f"{page} has no line {lines[0].strip()}")
    after = dropwhile(lambda line: line.startswith("|"), rest.splitlines(keepends=True))
    page.write_text("".join((before, *lines, *after)), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
