"""`ambray fit`: an instance from a call log."""

import json
import shlex
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ambray.errors import InputError

READING = ("crs", "timezone", "date_order", "encoding", "decimal")


@click.command()
@click.argument("calls", nargs=-1, required=True)
@click.option("--out", metavar="DIR", required=True, help="New folder for the instance.")
@click.option(
    "--where",
    metavar="COLUMN=A,B",
    multiple=True,
    help="Keep only such rows, or with != drop them. * stands for any text. May be repeated.",
)
@click.option(
    "--column",
    metavar="ROLE=HEADER",
    multiple=True,
    help="Name a column, or with ROLE= ignore it. May be repeated. The roles are call, unit, "
    "station, date, am_pm, received, dispatched, en_route, on_scene, transport, at_hospital, "
    "available, priority, location, lon, lat, x, y and zone; durations such as response_seconds or "
    "busy_minutes; and for the other tables, roles such as sites.id or hospitals.lat.",
)
@click.option("--sites", metavar="FILE", help="Stations and candidates.  [default: zone centres]")
@click.option("--hospitals", metavar="FILE", help="Hospitals, to model each step of a mission.")
@click.option("--zones", metavar="FILE", help="Your own zones, in place of H3 cells.")
@click.option("--travel", metavar="FILE", help="Travel times from the sites to the zones.")
@click.option("--roads", metavar="FILE", help="An OpenStreetMap extract, to time drives by road.")
@click.option("--roster", metavar="FILE", help="Today's shifts.  [default: from the log's units]")
@click.option(
    "--travel-unit",
    type=click.Choice(["seconds", "minutes", "hours"]),
    help="Where the travel times name none.",
)
@click.option(
    "--missing-pairs",
    type=click.Choice(["error", "unreachable"]),
    default="error",
    help="What a pair without a travel time means.  [default: error]",
)
@click.option(
    "--resolution", type=int, metavar="N", help="Of the H3 cells.  [default: 8, or coarser]"
)
@click.option("--speed-kmh", type=float, metavar="NUMBER", help="In place of the fitted speed.")
@click.option("--crs", metavar="CODE", help="System of projected coordinates, such as EPSG:28992.")
@click.option("--timezone", metavar="NAME", help="Such as Europe/Oslo.  [default: from the place]")
@click.option(
    "--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="Where no date shows it."
)
@click.option("--decimal", type=click.Choice([".", ","]), help="Where no number shows the mark.")
@click.option("--encoding", metavar="NAME", help="Code page of files that are not Unicode.")
@click.option(
    "--json", "as_json", is_flag=True, help="Print the figures as JSON, and nothing else."
)
def fit(
    calls: tuple[str, ...],
    out: str,
    where: tuple[str, ...],
    column: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> None:
    """Make an instance from a call log: one or more files in CSV, Parquet or xlsx."""
    from ambray.calibration.fitting import fit_instance
    from ambray.calibration.presentation import summarise
    from ambray.calibration.request import FitRequest
    from ambray.cli.progress import showing_progress
    from ambray.cli.summary import say, show_exhibit
    from ambray.client.fit import PAGE, save_fitted
    from ambray.io.calls.filters import parse_where
    from ambray.io.fresh_folder import check_fresh
    from ambray.io.result_file import plain
    from ambray.model.settings import Log

    folder = Path(out).expanduser()
    check_fresh(folder)
    reading = {key: options.pop(key) for key in READING}
    how = Log(where=parse_where(where), columns=dict(map(_role, column)), **reading)
    request = FitRequest(calls, how, "--{flag} {value}", folder.resolve().name, **options)
    started = time.monotonic()
    with showing_progress() as show:

        def tell(step: str) -> None:
            show({"seconds": time.monotonic() - started, "step": step})

        fitted = fit_instance(replace(request, progress=tell))
    summary = summarise(fitted)
    save_fitted(fitted.instance, summary, folder)
    if as_json:
        notes = [summary.verdict, *summary.notes]
        click.echo(json.dumps(plain(summary.figures | {"notes": notes}), indent=2))
        return
    say(summary.headline, "bold")
    say(summary.verdict, "bold")
    for note in summary.notes:
        say(note)
    for exhibit in summary.exhibits:
        show_exhibit(exhibit)
    say()
    say(f"Wrote {out}. The backtest is drawn in {Path(out, PAGE)}.")
    say(f"Set your standards in its instance.toml, then: ambray plan {shlex.quote(out)}")


def _role(text: str) -> tuple[str, str]:
    role, equals, header = text.partition("=")
    if not equals:
        raise InputError(f'--column is "{text}". Write it as ROLE=HEADER, as in received=Created.')
    return role.strip().lower().replace("-", "_"), header.strip()
