"""A log's priorities, the order in which they are served, and a standard for each."""

import math
import re

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.calibration.evidence import Content, Evidence
from ambray.io.calls.log import CallLog
from ambray.model.ids import locate
from ambray.model.instance import Instance
from ambray.model.spreads import spread_of

FEWEST_CALLS = 30  # with a response time, for a priority's speed to mean anything
CLEARLY_FASTER = 0.9
STANDARD_SHARE = 0.9
LEAST_SHARE_WITH_STANDARD = 0.005  # a rarer class would decide the fleet by its few calls
DEFAULT_STANDARD_MINUTES = 12


def ranked_priorities(log: CallLog) -> tuple[tuple[str, ...], Ints]:
    """The names, the most urgent first, and each call's position in them or -1.

    The order is that of the names, as in 1, 2, 10, unless the log clearly served another first.
    """
    texts, codes = log.priority or ([""], np.zeros(len(log), np.int64))
    names = sorted({texts[code] for code in np.unique(codes)} - {""}, key=_natural)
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
    """What the log achieved for nine calls in ten: by priority, or else over all calls."""
    timed = ~np.isnan(evidence.response_s)
    standards = [
        {"name": f"priority {name}", "priority": name}
        | _achieved(instance, evidence.response_s[members & timed], name)
        for name, members in zip(evidence.priorities, evidence.members, strict=False)
        if (members & timed).sum() >= FEWEST_CALLS and members.mean() >= LEAST_SHARE_WITH_STANDARD
    ]
    return standards or [_achieved(instance, evidence.response_s[timed], "")]


def _achieved(instance: Instance, response_s: Floats, priority: str) -> Content:
    """The limit is raised where the sites could not reach enough of the calls within it."""
    means, spreads = instance.settings.response, instance.settings.spreads
    handling, turnout, fixed, drive = (
        spread_of(spreads, step, priority).factor or 1
        for step in ("handling", "turnout", "drive_fixed", "drive")
    )
    best_s = means.handling_s * handling + means.turnout_s * turnout + means.drive_fixed_s * fixed
    nearest_s, rates = instance.travel.site_zone_s.min(axis=0), instance.zones.calls_per_hour
    far_s = np.quantile(nearest_s, STANDARD_SHARE, weights=rates, method="inverted_cdf")
    best_s += means.drive_scale * drive * far_s if np.isfinite(far_s) else 0
    seconds = 60.0 * DEFAULT_STANDARD_MINUTES
    if len(response_s):
        seconds = float(np.quantile(response_s, STANDARD_SHARE))
    return {"minutes": max(1, math.ceil(max(seconds, best_s) / 60)), "share": STANDARD_SHARE}


def _is_faster(seconds: Floats, others: Floats) -> bool:
    """By a tenth at the median, and by three standard errors of a sign test."""
    usual_s = np.median(others)
    lead = (seconds < usual_s).mean() - 0.5
    chance = 0.5 * math.sqrt(1 / len(seconds) + 1 / len(others))
    return bool(np.median(seconds) < CLEARLY_FASTER * usual_s and lead > 3 * chance)


def _has_number(name: str) -> bool:
    return any(map(str.isdecimal, name))


def _natural(name: str) -> tuple[list[str | int], str]:
    parts = re.split(r"(\d{1,18})", name.casefold())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)], name
