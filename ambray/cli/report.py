"""ambray report: write a run's report again, or compare several runs."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ambray.errors import InputError
from ambray.uris import is_uri, public_uri

if TYPE_CHECKING:
    from ambray.model.outcome import Run
    from ambray.simulation.calls import Calls


@click.command()
@click.argument("runs", metavar="RUN...", nargs=-1, required=True)
@click.option(
    "--out",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="The page to write. By default report.html: in the run's folder, or here for several.",
)
@click.option(
    "--calls",
    metavar="LOG",
    help="Replay the busiest day of this log, in place of drawn calls. The page then holds them.",
)
def report(runs: tuple[str, ...], out: Path | None, calls: str | None) -> None:
    """Write a run's report, or compare several runs on one page."""
    from ambray.cli.summary import say
    from ambray.client.result import load_result
    from ambray.io.run_folder import REPORT
    from ambray.report.page import write_report

    if out is None:
        out = Path(runs[0], REPORT) if len(runs) == 1 and not is_uri(runs[0]) else Path(REPORT)
    elif out.is_dir():
        out /= REPORT
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out is {out}. Give a file that ends in .html, or an existing folder.")
    places = [public_uri(run).partition("?")[0] if is_uri(run) else run for run in runs]
    names = [Path(place).resolve().name for place in places]
    if len(set(names)) < len(names):
        names = places
    loaded = [load_result(run)._run for run in runs]
    write_report(loaded, out, names, _logged_calls(calls, loaded) if calls else None)
    if calls:
        say(f"Warning: {out} holds the time and zone of real calls. Guard it like the log.")
    say(f"Report: {out}")


def _logged_calls(log: str, runs: "list[Run]") -> "Calls":
    import numpy as np

    from ambray.io.calls.replay import read_replay
    from ambray.simulation.replay import replayed_calls

    instance = runs[0].instance
    if len(runs) > 1 or instance.zones.points is None or instance.sites.points is None:
        raise InputError(
            "--calls is for the replay, which needs one run whose zones and sites have "
            "coordinates. Leave it out."
        )
    return replayed_calls(instance, read_replay(log, instance), np.random.default_rng(0))
