"""Groups of zones whose weeks differ, such as a business district and the suburbs.

Zones are clustered by when their calls come, as a mixture of multinomials. A further group is
kept only if it predicts calls that the clustering did not see.
"""

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.calibration.demand import hour_of_week
from ambray.calibration.zoning import neighbours
from ambray.model.places import Places

MOST_PROFILES = 4
FEWEST_CALLS = 500  # of a profile
NEIGHBOUR_WEIGHT = 0.25  # of a neighbour's call, beside a zone's own
LEAST_GAIN = 0.001  # in log-likelihood a call; less makes no difference to a plan
ROUNDS = 30
TIMES_OF_DAY = ("night", "dawn", "morning", "afternoon", "evening", "late")
BLOCKS = [f"{days}-{time}" for days in ("weekday", "weekend") for time in TIMES_OF_DAY]


def zone_profiles(zones: Places, zone: Ints, wall_s: Floats) -> tuple[str, ...]:
    """Each zone's profile, named for when it stands out; or () if one week suits all."""
    day, hour = np.divmod(hour_of_week(wall_s), 24)
    cell = zone * len(BLOCKS) + (day >= 5) * len(TIMES_OF_DAY) + hour // 4
    seen, unseen = (
        np.bincount(half, minlength=len(zones) * len(BLOCKS)).reshape(len(zones), -1)
        for half in (cell[::2], cell[1::2])
    )
    around = neighbours(zones)
    group, expected = _clustered(seen, around, 1)
    groups = 1
    while groups < MOST_PROFILES:
        group, finer = _clustered(seen, around, groups + 1)
        gain = finer - expected
        total, chance = (unseen * gain).sum(), np.sqrt((unseen * gain**2).sum())
        smallest = np.bincount(group[zone], minlength=groups + 1).min()
        if total < max(2 * chance, LEAST_GAIN * unseen.sum()) or smallest < FEWEST_CALLS:
            break
        groups, expected = groups + 1, finer
    group, expected = _clustered(seen + unseen, around, groups)
    used, first = np.unique(group, return_index=True)
    if len(used) < 2 or np.bincount(group[zone], minlength=groups)[used].min() < FEWEST_CALLS / 2:
        return ()
    overall = _log_shares((seen + unseen).sum(axis=0))
    names: dict[int, str] = {}
    for each, at in zip(used.tolist(), first, strict=True):
        standing_out = np.argsort(np.exp(overall) - np.exp(expected[at]))
        names[each] = next(BLOCKS[b] for b in standing_out if BLOCKS[b] not in names.values())
    return tuple(names[each] for each in group.tolist())


def _clustered(counts: Ints, around: Ints | None, groups: int) -> tuple[Ints, Floats]:
    """Each zone's group, and the log of that group's share of calls in each block."""
    evidence = counts.astype(np.float64)
    if around is not None:
        evidence += NEIGHBOUR_WEIGHT * counts[around[:, 1:]].sum(axis=1)
    # Start from equal parts along the direction in which the zones differ most.
    due = np.outer(evidence.sum(axis=1), np.exp(_log_shares(counts.sum(axis=0))))
    surprise = (evidence - due) / np.sqrt(due + 1)
    score = surprise @ np.linalg.eigh(surprise.T @ surprise)[1][:, -1]
    order = np.argsort(score, kind="stable")
    group = np.empty(len(counts), np.int64)
    group[order] = counts.sum(axis=1)[order].cumsum() * groups // (counts.sum() + 1)
    membership = np.eye(groups)[group]
    for _ in range(ROUNDS):
        fit = evidence @ _log_shares(membership.T @ counts).T + _log_shares(membership.sum(axis=0))
        membership = np.exp(fit - fit.max(axis=1, keepdims=True))
        membership /= membership.sum(axis=1, keepdims=True)
    group = membership.argmax(axis=1)
    return group, _log_shares(np.eye(groups)[group].T @ counts)[group]


def _log_shares(counts: Floats | Ints) -> Floats:
    return np.log((counts + 1) / (counts + 1).sum(axis=-1, keepdims=True))
