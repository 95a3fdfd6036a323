"""Names sets of the week's hours as a planner would."""

import numpy as np

from ambray.arrays import Bools
from ambray.model.roster import DAYS
from ambray.model.settings import WEEK_HOURS
from ambray.model.wording import listed

MOST_RANGES = 4


def named_hours(chosen: Bools) -> str:
    """Such as "every day 19:00 to 07:00", or "Fri/Sat 22:00 to 02:00".

    Scattered hours are summed up by their time of day, as in "mostly 01:00 to 06:00".
    """
    if chosen.all():
        return "every hour"
    starts = np.flatnonzero(chosen & ~np.roll(chosen, 1))
    days_of: dict[tuple[int, int], list[int]] = {}
    for start in starts.tolist():
        length = int(np.roll(chosen, -start).argmin())
        days_of.setdefault((start % 24, length), []).append(start // 24)
    ranges = []
    longest_first = sorted(days_of.items(), key=lambda each: -each[0][1] * len(each[1]))
    for (hour, length), days in longest_first:
        if length >= 24:
            ranges += [
                f"{_moment(24 * day + hour)} to {_moment(24 * day + hour + length)}" for day in days
            ]
        else:
            names = "every day" if len(days) == 7 else "/".join(DAYS[day].title() for day in days)
            ranges.append(f"{names} {hour:02}:00 to {(hour + length) % 24:02}:00")
    if len(ranges) <= MOST_RANGES or len(days_of) <= MOST_RANGES:
        return listed(ranges, MOST_RANGES)
    often = chosen.reshape(7, 24).sum(axis=0)
    usual = np.tile(often > often.max() / 2, 7)
    if usual.all() or (usual == chosen).all():
        return "most hours" if chosen.mean() > 0.5 else listed(ranges, MOST_RANGES)
    return "mostly " + named_hours(usual).replace("every day ", "")


def _moment(hour: int) -> str:
    return f"{DAYS[hour % WEEK_HOURS // 24].title()} {hour % 24:02}:00"
