"""`ambray example`: an instance, or a call log, to start from."""

import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from ambray.model.instance import Instance

USUAL_BUSY_FRACTION = 0.25  # with the drive from the nearest site, which understates the load


@click.command()
@click.argument("name")
@click.argument("folder", metavar="DIR")
def example(name: str, folder: str) -> None:
    """Write an example: a synthetic city, a country's real places, or a call log.

    \b
    NAME is one of:
      small, medium, large   cities of 30, 149 and 595 zones
      tiered                 a city with vehicle tiers, priorities and periods
      calls                  a call log, stations, hospitals and a road map, for `ambray fit`
      NL, KE, JP, …          a country's towns, by its ISO code
    """
    from ambray.cli.summary import say
    from ambray.io.fresh_folder import check_fresh

    check_fresh(Path(folder))
    command = _write_log(Path(folder)) if name.lower() == "calls" else _write(name, Path(folder))
    say(f"Next: {shlex.join(['ambray', *map(str, command)])}")


def _write(name: str, folder: Path) -> list[object]:
    from ambray.cli.summary import say
    from ambray.io.examples.cities import CITIES, synthetic_city
    from ambray.io.examples.countries import country
    from ambray.io.instance_folder import save_new

    instance = synthetic_city(name.lower()) if name.lower() in CITIES else country(name)
    save_new(instance, folder)
    say(f"Wrote {instance.name} to {folder}: {instance.size}.")
    if instance.settings.credit:
        say(instance.settings.credit)
    if instance.settings.tiers:
        job, options = "tiers", ["--fleet", "ALS=4,BLS=6", "--bases", 5]
    elif name.lower() not in CITIES:
        job, options = "plan", ["--time-limit", 40]
    else:
        job, options = "rosa", ["--ambulances", _fleet(instance)]
    return [job, folder, *options, "--out", Path("runs", f"{folder.resolve().name}-{job}")]


def _fleet(instance: "Instance") -> int:
    from ambray.model.load import ample_fleet, least_load

    usual = max(math.ceil(least_load(instance) / USUAL_BUSY_FRACTION), ample_fleet(instance))
    return int(instance.sites.existing.sum()) or min(usual, len(instance.sites))


def _write_log(folder: Path) -> list[object]:
    from ambray.cli.summary import say
    from ambray.io.examples.call_log import synthetic_log
    from ambray.io.examples.road_map import synthetic_extract
    from ambray.io.export import write_csv
    from ambray.io.fresh_folder import fresh_folder

    tables = synthetic_log()
    with fresh_folder(folder) as scratch:
        for name, table in tables.items():
            write_csv(table, scratch / f"{name}.csv")
        (scratch / "roads.osm").write_text(synthetic_extract(), encoding="utf-8")
    say(f"Wrote an invented log of {len(tables['calls']):,} rows, places and roads to {folder}.")
    places = ["--sites", folder / "sites.csv", "--hospitals", folder / "hospitals.csv"]
    return ["fit", folder / "calls.csv", "--where", "Type=Emergency", *places, "--out", "fitted"]
