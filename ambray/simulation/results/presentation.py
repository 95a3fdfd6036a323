"""A simulation's metrics in words: the exhibits and notes that a planner reads."""

import math

from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit
from ambray.model.wording import counted, listed, percent
from ambray.simulation.results.metrics import Metrics, all_standards
from ambray.simulation.results.totals import mean_targets, targets

NEGLIGIBLE = 0.001  # a shortfall on a promise that is not worth a note
LONG_WAIT_S = 30.0  # a mean wait in the queue that a planner must not overlook
MEASURES = (
    ("Mean response", "simulated_response_s", "{:,.1f} s"),
    ("Half of served calls within", "response_p50_s", "{:,.0f} s"),
    ("90% of served calls within", "response_p90_s", "{:,.0f} s"),
    ("Calls lost", "lost_share", "{:.2%}"),
    ("Mean wait in the queue", "mean_wait_s", "{:,.1f} s"),
    ("Time busy", "busy_fraction", "{:.1%}"),
    ("Time driving between calls", "idle_driving_share", "{:.1%}"),
    ("Paid hours a week", "paid_hours", "{:,.1f}"),
    ("Overtime hours a week", "overtime_hours", "{:,.1f}"),
    ("Hours a week waiting for a bay", "bay_wait_hours", "{:,.1f}"),
    ("Calls that got a diverted ambulance", "diverted_share", "{:.2%}"),
    ("Calls taken over by a nearer ambulance", "taken_over_share", "{:.2%}"),
    ("Calls with a first responder", "first_response_share", "{:.2%}"),
    ("Survivors a day", "simulated_survivors_per_day", "{:,.1f}"),
)


def exhibits(instance: Instance, metrics: Metrics) -> list[Exhibit]:
    found = [_standards(instance, metrics)] if all_standards(metrics) else []
    found.append(_service(metrics))
    if "priorities" in metrics:
        found.append(_priorities(metrics["priorities"]))
    return found


def notes(instance: Instance, metrics: Metrics) -> list[str]:
    found = []
    if metrics["overloaded"]:
        found.append(
            "The fleet is overloaded: calls come faster than it can serve them, so the queue grows "
            "without end, and a longer simulation would give longer waits still. Add ambulances."
        )
    penalty_s = instance.settings.response.lost_penalty_s
    if (metrics["lost_share"] or 0) > 0.01 and penalty_s < (metrics["response_p50_s"] or 0):
        found.append(
            f"The mean response flatters this plan: it loses {metrics['lost_share']:.1%} of the "
            f"calls, and each counts as {penalty_s:g} s, less than most real responses. "
            "Raise lost_penalty_s under [response], or let calls queue."
        )
    return found + _clock_notes(instance, metrics) + _broken_promises(metrics["standards"])


def _standards(instance: Instance, metrics: Metrics) -> Exhibit:
    entries = all_standards(metrics)
    standards = [standard for standard, _ in (*targets(instance), *mean_targets(instance))]
    simulated, intervals, verdicts = zip(*map(_figures, entries), strict=True)
    columns = {
        "Standard": list(map(str, standards)),
        "Region": [entry["region"] or "" for entry in entries],
        "Promised": [f"{e['promised']:.2%}" if "promised" in e else "" for e in entries],
        "Simulated": simulated,
        "95% interval": intervals,
        "Met": verdicts,
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Exhibit("Standards in simulation", list(columns), rows)


def _figures(entry: Metrics) -> tuple[str, str, str]:
    """A standard's simulated value, its interval, and whether it is met."""
    if not entry["calls"]:
        return "no calls", "", "yes" if entry["met"] else "unknown"
    if "share" in entry:
        form, value, low, high = "{:.2%}".format, entry["share"], entry["low"], entry["high"]
        sure = low >= entry["required"] or high < entry["required"]
    else:
        form, value, low = "{:,.1f} s".format, entry["mean_s"], entry["low_s"]
        high = math.inf if entry["high_s"] is None else entry["high_s"]
        sure = high <= entry["required_s"] or low > entry["required_s"]
    verdict = ("yes", "no") if sure else ("probably", "probably not")
    return form(value), f"{form(low)} to {form(high)}", verdict[not entry["met"]]


def _clock_notes(instance: Instance, metrics: Metrics) -> list[str]:
    """Say where the standards' figures do not mean what a reader would assume."""
    settings, found = instance.settings, []
    starts = {each.clock_starts for each in settings.all_standards}
    if starts and "call" not in starts and metrics["mean_wait_s"] > LONG_WAIT_S:
        found.append(
            f"Calls wait {metrics['mean_wait_s']:,.0f} s for an ambulance on average, and no "
            'standard counts that. Add one with clock_starts = "call" to limit it.'
        )
    if (metrics["lost_share"] or 0) > NEGLIGIBLE:
        penalty_s = settings.response.lost_penalty_s
        found += [
            f'In the standard "{each.name}", a lost call counts as {each.lost_s(penalty_s):,.0f} s.'
            for each in settings.mean_standards
        ]
    return found


def _service(metrics: Metrics) -> Exhibit:
    rows = []
    for label, name, form in MEASURES:
        if metrics.get(name) is not None and (name != "mean_wait_s" or metrics["waited"]):
            ends = metrics.get(f"{name}_interval", [None])
            interval = "" if None in ends else " to ".join(map(form.format, ends))
            rows.append([label, form.format(metrics[name]), interval])
    title = f"Simulation of {counted(metrics['calls'], 'call')}"
    return Exhibit(title, ["Measure", "Simulated", "95% interval"], rows)


def _priorities(entries: list[Metrics]) -> Exhibit:
    rows = [
        [each["name"], f"{each['response_s']:,.1f} s", f"{each['lost'] / each['calls']:.2%}"]
        for each in entries
        if each["calls"]
    ]
    return Exhibit("Simulation by priority", ["Priority", "Mean response", "Calls lost"], rows)


def _broken_promises(entries: list[Metrics]) -> list[str]:
    """Say so where the simulation surely delivers less than the job's model promised."""
    broken = [entry for entry in entries if entry["high"] < entry.get("promised", 0) - NEGLIGIBLE]
    found = []
    for name in dict.fromkeys(entry["name"] for entry in broken):
        own = [entry for entry in broken if entry["name"] == name]
        worst = max(own, key=lambda entry: entry["promised"] - entry["share"])
        where = "" if worst["region"] is None else f" in region {worst['region']}"
        if len(own) > 1 and where:
            regions = listed((str(entry["region"]) for entry in own), most=4)
            where = f" in regions {regions}, most of all in {worst['region']}"
        found.append(
            f'The plan falls short of the model\'s promise for the standard "{name}"{where}: '
            f"{percent(worst['promised'])} was promised, and simulation on fresh calls "
            f"delivers {percent(worst['share'])}."
        )
    return found
