"""Print the tables of docs/performance.md: python -m benchmarks [TABLE...]"""

import click

from .tables import TABLES


@click.command()
@click.argument("tables", nargs=-1, type=click.Choice(tuple(TABLES)))
def main(tables: tuple[str, ...]) -> None:
    for name in tables or TABLES:
        for number, row in enumerate(TABLES[name]()):
            click.echo(f"| {' | '.join(row)} |" + ("" if number else f"\n{'|---' * len(row)}|"))
        click.echo()


if __name__ == "__main__":
    main()
