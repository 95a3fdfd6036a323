"""Parses calendar dates, and works out the order of day, month and year from the data."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import get_args

import numpy as np

from ambray.arrays import Floats
from ambray.model.settings import DateOrder

EPOCH = date(1970, 1, 1).toordinal()
# How the months' names start in the languages of western Europe, without accents.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrt|maa|mrz|maer", "apr|avr|abr", "may|mai|mei|mag|maj"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov"),
    "dec|dez|dic|des",
)
_MONTH = re.compile("(?<![a-z])(?:" + "|".join(f"({each})" for each in _MONTHS) + ")")
_DAY_FIRST = re.compile(r"\d\d?\. ?\d\d?\. ?\d{4}|.*[^\W\d]{3}\W*\d.*")
_DEFAULT = re.compile(r"0?1\W0?1\W(00|01|70)|(3[01]\W12|12\W3[01])\W99|(00|70)\W01\W01")
# As Windows and spreadsheets write AM and PM round the world.
_AM = r"a\.?\s?m\.?|오전|午前|上午|凌晨|早上|π\.?μ\.?|ص|öö|vorm\.?|dop\.?|पूर्वाह्न"
_PM = r"p\.?\s?m\.?|오후|午後|下午|晚上|μ\.?μ\.?|م|ös|nachm\.?|odp\.?|अपराह्न"
HALF_DAY = f"{_AM}|{_PM}"


def days(texts: Sequence[str], order: DateOrder) -> Floats:
    """Days since 1970, with NaN for what is no date. `order` applies to ambiguous texts."""
    return np.array([_day(text, order) for text in texts], np.float64)


@lru_cache(maxsize=100)
def half_day_hours(text: str) -> float:
    """0 for a word that means AM, 12 for one that means PM, and NaN for any other."""
    for hours, words in ((0, f"{_AM}|a|sa"), (12, f"{_PM}|p|ch")):
        if re.fullmatch(words, text, re.IGNORECASE):
            return hours
    return np.nan


def possible_orders(texts: Sequence[str]) -> list[DateOrder]:
    """The orders that fit the texts best and give different dates. Several mean ambiguity."""
    texts = [text for text in texts if re.search("[1-9]", text) and not _DEFAULT.fullmatch(text)]
    readings = {order: days(texts, order) for order in get_args(DateOrder)}
    fewest = min(np.isnan(each).sum() for each in readings.values())
    readings = {order: each for order, each in readings.items() if np.isnan(each).sum() == fewest}
    if fewest == len(texts):
        return ["ymd"]
    # With years of two digits, a wrong order turns consecutive days into consecutive years.
    span = {order: np.nanmax(each) - np.nanmin(each) for order, each in readings.items()}
    distinct: dict[bytes, DateOrder] = {}
    for order, each in readings.items():
        if span[order] <= min(span.values()) + 340:
            distinct.setdefault(each.tobytes(), order)
    if all(_DAY_FIRST.fullmatch(text) for text in texts) and "dmy" in distinct.values():
        return ["dmy"]  # nobody puts the month first between dots, or a short year before May
    return list(distinct.values())


def orders_are_mixed(texts: Sequence[str]) -> tuple[str, str] | None:
    """A date that must have its day first and one that cannot, if there are several of each."""
    no_dmy, no_mdy, no_ymd = (np.isnan(days(texts, order)) for order in ("dmy", "mdy", "ymd"))
    day_first, month_first = no_mdy & ~no_dmy, no_dmy & ~no_mdy
    if min(day_first.sum(), month_first.sum()) < 2 or not (no_ymd & month_first).any():
        return None
    return texts[int(day_first.argmax())], texts[int(month_first.argmax())]


@lru_cache(maxsize=2**15)
def _day(text: str, order: DateOrder) -> float:
    fields = re.findall(r"\d+", text)
    if len(fields) == 1:
        fields = _split_digits(fields[0], order)
    elif len(fields) == 2 and (month := _month(text)):
        order = "ymd" if order == "ymd" and len(fields[1]) < 4 else "dmy"
        fields.insert(1, str(month))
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


def _month(text: str) -> int | None:
    """The last word that starts as a month does, since a weekday such as mardi comes first."""
    plain = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    return next((found.lastindex for found in reversed([*_MONTH.finditer(plain)])), None)


def _split_digits(digits: str, order: DateOrder) -> list[str]:
    """A date with no separators, which a spreadsheet may have robbed of a leading zero."""
    if re.fullmatch(r"\d{4}(0\d|1[0-2])\d\d", digits):
        return [digits[:4], digits[4:6], digits[6:]]
    if not 5 <= len(digits) <= 8:
        return []
    digits = digits.zfill(len(digits) + len(digits) % 2)
    return [digits[:2], digits[2:4], digits[4:]]
