"""Parses calendar dates, and works out the order of day, month and year from the data."""

import re
from collections.abc import Sequence
from datetime import date
from typing import get_args

import numpy as np

from ambray.arrays import Floats
from ambray.model.settings import DateOrder

EPOCH = date(1970, 1, 1).toordinal()
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = re.compile("|".join(MONTHS))
_DOTTED = re.compile(r"\d\d?\. ?\d\d?\. ?\d{4}")


def days(texts: Sequence[str], order: DateOrder) -> Floats:
    """Days since 1970, with NaN for what is no date. `order` applies to ambiguous texts."""
    return np.array([_day(text.casefold(), order) for text in texts], np.float64)


def possible_orders(texts: Sequence[str]) -> list[DateOrder]:
    """The orders that fit the texts best and give different dates. Several mean ambiguity."""
    readings = {order: days(texts, order) for order in get_args(DateOrder)}
    fewest = min(np.isnan(each).sum() for each in readings.values())
    readings = {order: each for order, each in readings.items() if np.isnan(each).sum() == fewest}
    if fewest == len(texts):
        return ["ymd"]
    # With years of two digits, a wrong order turns consecutive days into consecutive years.
    span = {order: np.nanmax(each) - np.nanmin(each) for order, each in readings.items()}
    distinct: dict[bytes, DateOrder] = {}
    for order, each in readings.items():
        if span[order] <= min(span.values()) + 366:
            distinct.setdefault(each.tobytes(), order)
    if all(_DOTTED.fullmatch(text) for text in texts) and "dmy" in distinct.values():
        return ["dmy"]  # nobody puts the month first between dots
    return list(distinct.values())


def _day(text: str, order: DateOrder) -> float:
    fields = re.findall(r"\d+", text)
    month = _MONTH.search(text)
    if len(fields) == 1 and len(fields[0]) == 8:
        fields = [fields[0][:4], fields[0][4:6], fields[0][6:]]
    if month and len(fields) == 2:
        order = "ymd" if len(fields[0]) == 4 else "dmy"
        fields.insert(1, str(MONTHS.index(month[0]) + 1))
    if len(fields) != 3:
        return np.nan
    field = dict(zip("ymd" if len(fields[0]) == 4 else order, fields, strict=True))
    if len(field["y"]) not in (2, 4) or max(map(len, fields)) > 4:
        return np.nan
    year = int(field["y"])
    if len(field["y"]) == 2:
        year += 1900 if year >= 70 else 2000
    try:
        return date(year, int(field["m"]), int(field["d"])).toordinal() - EPOCH
    except ValueError:
        return np.nan
