"""ambray report: write a run's report again, or compare several runs."""

from pathlib import Path

import click

from ambray.errors import InputError
from ambray.uris import is_uri, public_uri


@click.command()
@click.argument("runs", metavar="RUN...", nargs=-1, required=True)
@click.option(
    "--out",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="The page to write. By default report.html: in the run's folder, or here for several.",
)
def report(runs: tuple[str, ...], out: Path | None) -> None:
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
    write_report([load_result(run)._run for run in runs], out, names)
    say(f"Report: {out}")
