"""A log's priorities, the order in which they are served, and a standard for each."""

import math
import re

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.calibration.evidence import Content, Evidence
from ambray.calibration.trial import MOST_WEEKS
from ambray.io.calls.log import CallLog
from ambray.model.ids import locate
from ambray.model.instance import Instance
from ambray.model.settings import HOUR_S, WEEK_HOURS
from ambray.simulation.calls import draw_calls
from ambray.simulation.durations import draw_response_parts
from ambray.simulation.sample import Sample

FEWEST_CALLS = 30  # with a response time, for a priority's speed to mean anything
CLEARLY_FASTER = 0.9
STANDARD_SHARE = 0.9
SPARE_SHARE = 0.01  # for the calls that find the nearest site empty
IDEAL_CALLS = 100_000
LEAST_SHARE_WITH_STANDARD = 0.005  # a rarer class would decide the fleet by its few calls
DEFAULT_STANDARD_MINUTES = 12
HIGH = re.compile(r"(?i)\b(immediate|critical|life|emergency|urgent|high|red)\b")
LOW = re.compile(r"(?i)\b(non|not|less|routine|planned|low|green)")


def ranked_priorities(log: CallLog) -> tuple[tuple[str, ...], Ints]:
    """The names, the most urgent first, and each call's position in them or -1.

    The order is that of the names, as in 1, 2, 10 or Urgent, Routine, unless the log clearly
    served another first.
    """
    texts, codes = log.priority or ([""], np.zeros(len(log), np.int64))
    names = sorted({texts[code] for code in np.unique(codes)} - {""}, key=_usual_order)
    if len(names) < 2:
        return (), np.full(len(log), -1)
    position, response_s = locate(texts, names)[codes], log.response_s
    timed = [response_s[(position == at) & ~np.isnan(response_s)] for at in range(len(names))]
    common = {name: s for name, s in zip(names, timed, strict=True) if len(s) >= FEWEST_CALLS}
    ranked: list[str] = []
    for name, seconds in common.items():
        slower = (at for at, other in enumerate(ranked) if _is_faster(seconds, common[other]))
        ranked.insert(next(slower, len(ranked)), name)
    if len(ranked) > 1 and ranked == [*common][::-1] and all(map(_has_number, ranked)):
        # This service counts downwards. A name without a number stays at the end.
        names = [*filter(_has_number, names[::-1]), *(n for n in names if not _has_number(n))]
    turns = iter(ranked)
    names = [next(turns) if name in common else name for name in names]
    return tuple(names), locate(texts, names)[codes]


def default_standards(instance: Instance, evidence: Evidence) -> list[Content]:
    """What the log achieved for nine calls in ten: over all calls, and for each priority.

    A limit is raised where no plan could meet it, as when only the central stations record times.
    """
    timed, (priority, ideal_s) = ~np.isnan(evidence.response_s), _ideal_responses(instance)

    def standard(logged_s: Floats, best_s: Floats) -> Content:
        best_s = best_s[np.isfinite(best_s)]
        least_s = np.quantile(best_s, STANDARD_SHARE + SPARE_SHARE) if len(best_s) else 0
        minutes = max(achieved_minutes(logged_s), math.ceil(least_s / 60))
        return {"minutes": minutes, "share": STANDARD_SHARE}

    standards = [
        {"name": f"priority {name}", "priority": name}
        | standard(evidence.response_s[own & timed], ideal_s[priority == at])
        for at, (name, own) in enumerate(zip(evidence.priorities, evidence.members, strict=False))
        if (own & timed).sum() >= FEWEST_CALLS and own.mean() >= LEAST_SHARE_WITH_STANDARD
    ]
    return [standard(evidence.response_s, ideal_s), *standards]


def achieved_minutes(response_s: Floats) -> int:
    if np.isnan(response_s).all():
        return DEFAULT_STANDARD_MINUTES
    return max(1, math.ceil(np.nanquantile(response_s, STANDARD_SHARE) / 60))


def _ideal_responses(instance: Instance) -> tuple[Ints, Floats]:
    """Drawn calls' priorities, and their responses if every open site had an idle ambulance."""
    hours = IDEAL_CALLS / (float(instance.calls_per_s.sum()) * HOUR_S)
    weeks = min(math.ceil(hours / WEEK_HOURS), MOST_WEEKS)
    calls = draw_calls(instance, Sample(0, "standards", 1, weeks * WEEK_HOURS, warm_up_hours=0))
    priority = np.broadcast_to(calls.priority, calls.zone.shape).astype(np.int64)
    parts = draw_response_parts(np.random.default_rng(0), instance, priority, calls.time_s)
    is_open = instance.sites.capacity[:, None] > 0
    travel_s = instance.travel.site_zone_s.min(axis=0, where=is_open, initial=np.inf)[calls.zone]
    drive_s = parts.drive_offset_s + parts.drive_factor.clip(1e-9) * travel_s
    return priority, parts.handling_s + parts.turnout_s + drive_s


def _is_faster(seconds: Floats, others: Floats) -> bool:
    """By a tenth at the median, and by three standard errors of a sign test."""
    usual_s = np.median(others)
    lead = (seconds < usual_s).mean() - 0.5
    chance = 0.5 * math.sqrt(1 / len(seconds) + 1 / len(others))
    return bool(np.median(seconds) < CLEARLY_FASTER * usual_s and lead > 3 * chance)


def _has_number(name: str) -> bool:
    return any(map(str.isdecimal, name))


def _usual_order(name: str) -> tuple[int, list[str | int], str]:
    parts = re.split(r"(\d{1,18})", name.casefold())
    urgency = 0
    if not _has_number(name):
        urgency = 1 if LOW.search(name) else -1 if HIGH.search(name) else 0
    return urgency, [int(part) if at % 2 else part for at, part in enumerate(parts)], name
