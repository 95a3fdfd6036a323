"""`ambray roads`: an instance whose drives follow the roads of an OpenStreetMap extract."""

import shlex
import time
from pathlib import Path
from typing import Any

import click


@click.command()
@click.argument("folder", metavar="INSTANCE")
@click.argument("extract", metavar="EXTRACT")
@click.option("--out", required=True, metavar="DIR", help="The folder for the new instance.")
@click.option(
    "--speed",
    "speeds",
    multiple=True,
    metavar="CLASS=KMH",
    help="Your own speed on a class of road, such as residential=30. May be repeated.",
)
def roads(folder: str, extract: str, out: str, speeds: tuple[str, ...]) -> None:
    """Time every drive by road, from an OpenStreetMap extract.

    EXTRACT is an .osm.pbf or .osm file of your area, as from download.geofabrik.de. DIR becomes a
    complete instance, which needs the extract no more.
    """
    from ambray.cli.progress import showing_progress
    from ambray.cli.summary import say
    from ambray.client.roads import add_roads
    from ambray.io.fresh_folder import check_fresh
    from ambray.io.road_file import ROAD_ACCESS
    from ambray.model.drives import drive_sources

    check_fresh(Path(out).expanduser())
    pairs = (pair.partition("=") for each in speeds for pair in each.split(","))
    speeds_kmh: dict[str, Any] = {name.strip(): value for name, _, value in pairs}
    started = time.monotonic()
    with showing_progress() as show:
        instance = add_roads(
            folder,
            extract,
            speeds_kmh=speeds_kmh,
            progress=lambda step: show({"seconds": time.monotonic() - started, "step": step}),
        )
    instance.save(out)
    say(f"Wrote {instance.name} to {out}: {instance.size}.", "bold")
    for sentence in drive_sources(instance):
        say(sentence)
    say(f"{Path(out, ROAD_ACCESS)} says how far each place was moved to reach a road.")
    say(f"Next: {shlex.join(['ambray', 'check', out])}")
