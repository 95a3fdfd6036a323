"""A simulation's metrics in words: the exhibits and notes that a planner reads."""

from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit
from ambray.model.wording import counted, listed, percent
from ambray.simulation.results.metrics import Metrics
from ambray.simulation.results.totals import targets

NEGLIGIBLE = 0.001  # a shortfall on a promise that is not worth a note
MEASURES = (
    ("Mean response", "simulated_response_s", "{:,.1f} s"),
    ("Half of served calls within", "response_p50_s", "{:,.0f} s"),
    ("90% of served calls within", "response_p90_s", "{:,.0f} s"),
    ("Calls lost", "lost_share", "{:.2%}"),
    ("Mean wait in the queue", "mean_wait_s", "{:,.1f} s"),
    ("Time busy", "busy_fraction", "{:.1%}"),
    ("Survivors a day", "simulated_survivors_per_day", "{:,.1f}"),
)


def exhibits(instance: Instance, metrics: Metrics) -> list[Exhibit]:
    found = [_standards(instance, metrics["standards"])] if metrics["standards"] else []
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
    return found + _broken_promises(metrics["standards"])


def _standards(instance: Instance, entries: list[Metrics]) -> Exhibit:
    columns = {
        "Standard": [str(standard) for standard, _ in targets(instance)],
        "Region": [entry["region"] or "" for entry in entries],
        "Promised": [_share(entry.get("promised")) for entry in entries],
        "Simulated": [_share(entry["share"]) or "no calls" for entry in entries],
        "95% interval": [
            f"{entry['low']:.2%} to {entry['high']:.2%}" if entry["calls"] else ""
            for entry in entries
        ],
        "Met": [_verdict(entry) for entry in entries],
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Exhibit("Standards in simulation", list(columns), rows)


def _share(share: float | None) -> str:
    return "" if share is None else f"{share:.2%}"


def _verdict(entry: Metrics) -> str:
    if entry["share"] is None:
        return "yes" if entry["met"] else "unknown"
    if entry["met"]:
        return "yes" if entry["low"] >= entry["required"] else "probably"
    return "no" if entry["high"] < entry["required"] else "probably not"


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
