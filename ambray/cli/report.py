"""ambray report: write a run's report again, or compare several runs."""

from pathlib import Path

import click

from ambray.errors import InputError


@click.command()
@click.argument("runs", metavar="RUN...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--out",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="The page to write. By default report.html: in the run's folder, or here for several.",
)
def report(runs: tuple[Path, ...], out: Path | None) -> None:
    """Write a run's report, or compare several runs on one page."""
    from ambray.cli.summary import say
    from ambray.io.run_folder import REPORT, read_run
    from ambray.report.page import write_report

    if out is None:
        out = runs[0] / REPORT if len(runs) == 1 else Path(REPORT)
    elif out.is_dir():
        out /= REPORT
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out is {out}. Give a file that ends in .html, or an existing folder.")
    names = [folder.resolve().name for folder in runs]
    if len(set(names)) < len(names):
        names = [str(folder) for folder in runs]
    write_report([read_run(folder) for folder in runs], out, names)
    say(f"Report: {out}")
