"""The flags of `explore` and `benchmark`: the folder of measurements, and the placer's seed."""

from pathlib import Path

import click

from turbogen.gen.measure.store import DEFAULT_FOLDER, Store

store_option = click.option(
    "-o",
    "--out",
    type=Path,
    default=DEFAULT_FOLDER,
    metavar="DIR",
    help=f"Where measurements and logs are kept, and found again. Default: {DEFAULT_FOLDER}.",
)
placer_seed_option = click.option(
    "--seed", type=click.IntRange(1, 2**31 - 1), help="The placer's seed, for routes. Default: 1."
)


def open_store(folder: Path) -> Store:
    """A store that tells of its progress on standard error."""
    store = Store(folder, lambda news: click.echo(f"  {news}", err=True), progress=True)
    store.subfolder()
    return store
