"""`ambray check`: validates an instance, and reports its load and the standards out of reach."""

import json
import math
from typing import TYPE_CHECKING, Any

import click

from ambray.errors import InfeasibleError, InputError
from ambray.model.wording import counted, listed, percent

if TYPE_CHECKING:
    from ambray.model.instance import Instance


@click.command()
@click.argument("folder", metavar="INSTANCE")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON, and no more.")
def check(folder: str, as_json: bool) -> None:
    """Validate an instance, and summarise its load and what its sites can reach.

    Exits with 2 for a fault or an implausible value, and 3 for a standard that no plan can meet.
    """
    from ambray.io.instance_folder import read
    from ambray.model.attainability import explain, shortfalls
    from ambray.model.survey import survey

    instance = read(folder)
    figures = survey(instance) | {"doubts": _warnings(instance)}
    if as_json:
        click.echo(json.dumps(figures, indent=2))
    else:
        _show(instance, figures)
    if figures["doubts"]:
        raise InputError("\n".join(figures["doubts"]))
    if short := shortfalls(instance):
        raise InfeasibleError(explain(short, "ease the standard"))


def _warnings(instance: "Instance") -> list[str]:
    from ambray.io.plausibility import plausibility_warnings
    from ambray.io.towns import look_swapped

    found, points = plausibility_warnings(instance), instance.zones.points
    if not found and points is not None and look_swapped(points):
        found.append(
            "Latitude and longitude look swapped: the zones lie far from any town, and among "
            "towns once they are swapped. Swap the headers in every table."
        )
    return found


def _show(instance: "Instance", figures: dict[str, Any]) -> None:
    from ambray.cli.summary import say, show_exhibit
    from ambray.model.outcome import Exhibit

    say(f"{instance.name}: {instance.size}.", "bold")
    for sentence in _sentences(instance, figures):
        say(sentence)
    rows = [
        [
            each["goal"],
            each["region"] or "all",
            # Rounded down, so that a share just short of a standard never reads as meeting it.
            percent(math.floor(1000 * each["attainable"] + 1e-9) / 1000),
            listed(each["out_of_reach"], 3) or "none",
        ]
        for each in figures["standards"]
    ]
    if rows:
        columns = ["Standard", "Region", "At most", "Zones out of reach"]
        show_exhibit(Exhibit("With an idle ambulance at every site", columns, rows))


def _sentences(instance: "Instance", figures: dict[str, Any]) -> list[str]:
    settings, load, peak = instance.settings, figures["load"], figures["peak_load"]
    parts = [
        counted(figures["regions"], "region"),
        counted(figures["hospitals"], "hospital"),
        counted(figures["existing"], "existing ambulance"),
        counted(len(settings.standards), "standard"),
        *(
            [counted(len(settings.priorities), "priority", "priorities")]
            * bool(settings.priorities)
        ),
        *([counted(len(settings.periods), "period")] * bool(settings.periods)),
    ]
    at_peak = f", and {peak:,.1f} in the busiest hour" if peak > 1.001 * load else ""
    sentences = [
        f"It has {listed(parts)}.",
        f"Its load keeps at least {load:,.1f} ambulances busy on average{at_peak}.",
    ]
    if 0 < figures["existing"] <= peak:
        sentences.append("The existing ambulances cannot carry that load.")
    if figures["best_response_s"] is not None:
        minutes = figures["best_response_s"] / 60
        sentences.append(f"From the nearest site, the mean response is {minutes:,.1f} min.")
    if unreachable := figures["unreachable"]:
        sentences.append(
            f"No site reaches {counted(len(unreachable), 'zone')}: {listed(unreachable)}."
        )
    return sentences
