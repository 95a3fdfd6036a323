"""A result in the terminal: the answer, then its tables, then the solver's details."""

import re
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ambray.model.outcome import Exhibit, Run
from ambray.uris import is_uri, public_uri

MOST_ROWS = 40

# Ids and names are the user's text, so nothing printed is read as markup.
console = Console(highlight=False, markup=False, emoji=False)

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Show control characters as escapes, so that a name cannot drive the terminal."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def say(text: str = "", style: str | None = None) -> None:
    console.print(Text(printable(text)), style=style, soft_wrap=not console.is_terminal)


def show_exhibit(exhibit: Exhibit) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, figures in zip(exhibit.columns, exhibit.holds_figures, strict=True):
        table.add_column(
            Text(printable(column)), justify="right" if figures else "left", overflow="fold"
        )
    for row in exhibit.rows[:MOST_ROWS]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    say()
    say(exhibit.title, "bold")
    console.print(table, width=None if console.is_terminal else 120)
    if len(exhibit.rows) > MOST_ROWS:
        say(f"… and {len(exhibit.rows) - MOST_ROWS:,} more rows.", "dim")


def show_run(run: Run, out: Path | str | None) -> None:
    outcome = run.outcome
    say(outcome.headline, "bold")
    for note in outcome.notes:
        say(note)
    for exhibit in outcome.exhibits:
        show_exhibit(exhibit)
    say()
    say(_details(run), "dim")
    if width := run.runtime.get("suggested_width"):
        say(f"There were {run.runtime['cpus']:,} CPUs. To use more of them, pass --width {width}.")
    if out is None:
        say("Nothing was saved. Pass --out DIR to keep the plan, its tables and a report.")
    else:
        place = public_uri(str(out)).partition("?")[0] if is_uri(out) else out
        console.print(Text(printable(f"Report: {place}/report.html")), soft_wrap=True)


def _details(run: Run) -> str:
    outcome = run.outcome
    parts = [f"{run.job} on {run.instance.name}: {outcome.status} after {run.seconds:.1f} s"]
    if outcome.objective is not None:
        parts.append(f"{outcome.objective_name} {outcome.objective:,.6g}")
    if outcome.bound is not None:
        parts.append(f"proven bound {outcome.bound:,.6g}")
    return "; ".join(parts) + "."
