"""`ambray check`: validates an instance, says what was read, and reports its load and reach."""

import json
import logging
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
    """Validate an instance, say what was read, and summarise its load and reach.

    Exits with 2 for a fault or an implausible value, and 3 for a standard that no plan can meet.
    """
    from ambray.model.attainability import explain, shortfalls
    from ambray.model.survey import survey

    instance, findings = _load(folder)
    figures = survey(instance) | findings
    if as_json:
        click.echo(json.dumps(figures, indent=2))
    else:
        _show(instance, figures)
    if figures["doubts"]:
        raise InputError("\n".join(figures["doubts"]))
    if short := shortfalls(instance):
        raise InfeasibleError(explain(short, "ease the standard"))


class _Findings(logging.Handler):
    """Sorts what the readers log into what they read, what they assumed and what they doubt."""

    def __init__(self) -> None:
        super().__init__()
        self.sentences: dict[str, list[str]] = {"read": [], "warnings": [], "doubts": []}

    def emit(self, record: logging.LogRecord) -> None:
        from ambray.cli.summary import printable
        from ambray.io.plausibility import IMPLAUSIBLE

        kind = "warnings" if record.levelno >= logging.WARNING else "read"
        kind = "doubts" if hasattr(record, IMPLAUSIBLE) else kind
        self.sentences[kind].append(record.getMessage())
        if kind == "warnings":  # at once, since it may explain an error that follows
            click.echo(printable(record.getMessage()), err=True)


def _load(folder: str) -> tuple["Instance", dict[str, list[str]]]:
    from ambray.io.dialect import log
    from ambray.io.instance_folder import load

    findings, level = _Findings(), log.level
    log.addHandler(findings)
    log.setLevel(logging.INFO)
    try:
        return load(folder), findings.sentences
    finally:
        log.removeHandler(findings)
        log.setLevel(level)


def _show(instance: "Instance", figures: dict[str, Any]) -> None:
    from ambray.cli.summary import say, show_exhibit
    from ambray.model.outcome import Exhibit

    say(f"{instance.name}: {instance.size}.", "bold")
    for sentence in _sentences(instance, figures):
        say(sentence)
    say("What was read", "bold")
    for sentence in figures["read"]:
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
    from ambray.model.backtest import verdict_in_words

    settings, load, peak = instance.settings, figures["load"], figures["peak_load"]
    parts = [
        counted(figures["regions"], "region"),
        counted(figures["hospitals"], "hospital"),
        counted(figures["existing"], "existing ambulance"),
        counted(len(settings.all_standards), "standard"),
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
    return [*sentences, verdict_in_words(settings.backtest)]
