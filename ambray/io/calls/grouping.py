"""Finds the rows of each call. They share an id, and are near in time and place."""

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.io.calls.rows import LogRows, RowReport
from ambray.io.table import ROWS_IN_FILE
from ambray.model.ids import quoted
from ambray.model.settings import HOUR_S
from ambray.model.wording import counted

SAME_CALL_S = 6 * HOUR_S  # an id that comes back after this long has been used again
# Rows with one id are two calls if they are more than so many seconds and metres apart.
APART = ((0, 2000), (HOUR_S / 2, 200))
OTHER_ZONE_M = 1000  # what counts as the distance between two zones


def group_rows(rows: LogRows, report: RowReport) -> tuple[Ints, Ints]:
    """The kept rows in an order that puts each call's together, and where each call starts."""
    if rows.numbers[-1] >= ROWS_IN_FILE:
        report.drop("repeats another file's row", _overlap(rows), rows.kept, rows.numbers)
    order, opens = _by_id(rows, report)
    without_id = rows.kept.copy()
    without_id[order] = False
    rest, rest_opens = _by_time_and_place(rows, np.flatnonzero(without_id))
    order, opens = np.append(order, rest), np.append(opens, rest_opens)
    repeated = np.zeros(len(rows.kept), np.bool_)
    repeated[order] = _repeats(rows, order, opens)
    report.drop("repeats another row", repeated, rows.kept, rows.numbers)
    return order[~repeated[order]], np.flatnonzero(opens[~repeated[order]])


def _by_id(rows: LogRows, report: RowReport) -> tuple[Ints, Bools]:
    """The rows whose ids can be trusted, call by call; and which of them open a call."""
    none = np.zeros(0, np.int64), np.zeros(0, np.bool_)
    if rows.call is None or not len(order := np.flatnonzero(rows.kept & (rows.call >= 0))):
        return none
    header = quoted(rows.columns["call"])
    order = order[np.lexsort((rows.times.utc_s[order], rows.call[order]))]
    call, time_s = rows.call[order], rows.times.utc_s[order]
    opens = np.append(True, (np.diff(call) != 0) | (np.diff(time_s) > SAME_CALL_S))
    if opens.all() and _numbers_the_rows(rows, order):
        report.remarks.append(
            f"{header} differs in every row, so rows with the same time and place are one call."
        )
        return none
    later = np.flatnonzero(~opens)
    metres, gap_s = _metres(rows, order[later - 1], order[later]), time_s[later] - time_s[later - 1]
    apart = later[np.any([(gap_s > s) & (metres > m) for s, m in APART], axis=0)]
    starts = np.flatnonzero(opens)
    too_long = starts[np.maximum.reduceat(time_s, starts) - time_s[starts] > SAME_CALL_S]
    # An id that joins several such rows is something else: a type of call, or a default.
    faults = np.bincount(
        np.concatenate([call[apart], *[call[too_long]] * 2]), minlength=call[-1] + 1
    )
    trusted = (faults < 2)[call]
    trusted &= trusted.mean() > 0.5
    opens[apart] = True
    if not trusted.all():
        report.remarks.append(
            f"In {counted(int((~trusted).sum()), 'row')}, {header} does not identify the call: "
            "rows that share it are far apart. There, rows with one time and place are one call."
        )
    elif len(apart):
        report.remarks.append(
            f"In {counted(len(apart), 'case')}, rows with one {header} are far apart, and count "
            "as two calls."
        )
    return order[trusted], opens[trusted]


def _numbers_the_rows(rows: LogRows, order: Ints) -> bool:
    """Whether different units often share a time and a position, and yet never an id."""
    if rows.unit is None or rows.points is None or rows.zone is not None:
        return False
    order, opens = _by_time_and_place(rows, order)
    return bool(
        (~opens[1:] & (np.diff(rows.unit[1][order]) != 0)).sum() > max(3, 0.05 * len(order))
    )


def _by_time_and_place(rows: LogRows, which: Ints) -> tuple[Ints, Bools]:
    order = which[np.argsort(rows.times.utc_s[which], kind="stable")]
    opens = np.ones(len(order), np.bool_)
    # Two calls may share a zone and a minute, so only a log of units is merged.
    if rows.zone is None or rows.unit is not None:
        same = np.diff(rows.times.utc_s[order]) == 0
        tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
        keys = np.array([*_place(rows, order[tied]), rows.times.utc_s[order[tied]]])
        alike = np.lexsort(keys)
        order[tied] = order[tied[alike]]
        opens[tied[1:]] = np.diff(keys[:, alike]).any(axis=0)
    return order, opens


def _place(rows: LogRows, which: Ints) -> list[Floats | Ints]:
    if rows.zone is not None:
        return [rows.zone[1][which]]
    assert rows.points is not None
    return [rows.points.x[which], rows.points.y[which]]


def _metres(rows: LogRows, these: Ints, those: Ints) -> Floats:
    if rows.zone is not None:
        return OTHER_ZONE_M * (rows.zone[1][these] != rows.zone[1][those]).astype(np.float64)
    assert rows.points is not None
    return rows.points[these].paired_m(rows.points[those])


def _details(rows: LogRows, which: Ints) -> list[Floats | Ints]:
    """What tells two responses to one call apart: the times of their steps, and their units."""
    steps = [np.nan_to_num(each[which], nan=-1) for each in rows.times.after_s.values()]
    return [*steps, *([rows.unit[1][which]] if rows.unit else [])]


def _repeats(rows: LogRows, order: Ints, opens: Bools) -> Bools:
    """The rows that have the call, the unit and the times of an earlier one."""
    repeats = np.zeros(len(order), np.bool_)
    if rows.unit is None:
        return repeats
    names, unit = rows.unit
    shared = np.flatnonzero(~opens | ~np.append(opens[1:], True))
    keys = np.array([*_details(rows, order[shared]), opens.cumsum()[shared]])
    alike = np.lexsort(keys)
    repeats[shared[alike[1:]]] = (np.diff(keys[:, alike]) == 0).all(axis=0)
    return repeats & np.array([bool(name) for name in names])[unit[order]]


def _overlap(rows: LogRows) -> Bools:
    """The rows that an earlier file has too, as where two exports share a day."""
    file, time_s = rows.numbers // ROWS_IN_FILE, rows.times.utc_s
    order = np.flatnonzero(rows.kept)
    order = order[np.argsort(time_s[order], kind="stable")]
    crossing = (np.diff(time_s[order]) == 0) & (np.diff(file[order]) != 0)
    shared = order[np.isin(time_s[order], time_s[order[1:][crossing]])]
    keys = np.array([time_s[shared], *_place(rows, shared), *_details(rows, shared)])
    _, first, alike = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    repeats = np.zeros(len(file), np.bool_)
    repeats[shared] = file[shared] != file[shared[first[alike.ravel()]]]
    return repeats
