"""Days, times of day and lengths of shifts, as people type them and spreadsheets save them."""

import math
import re

from ambray.model.week import DAY_NAMES

_DAY_SETS = {
    "daily": "mon-sun",
    "everyday": "mon-sun",
    "weekdays": "mon-fri",
    "weekends": "sat-sun",
}
_WORDS = {"noon": "12:00", "midday": "12:00", "midnight": "00:00"}
# A spreadsheet keeps a time of day as a moment of its first day, or of the day that it was typed.
_DATE = re.compile(r"^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ t]+")
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?(\d\d)(?::(\d\d(?:\.\d+)?))?)?\s*(?:([ap])\.?\s?m?\.?|h|hrs|uhr)?"
)
_LENGTH = re.compile(r"(?:(\d) days?,? )?(\d+)\s?[:h]\s?([0-5]\d)(?::00(?:\.0+)?|\s?m(?:in)?)?")


def days_of(text: str) -> list[int]:
    """From 0 for Monday: one day, or those of "Mon-Fri" or "daily". Empty if it is none."""
    text = text.casefold().replace(".", "").strip()
    ends = re.split(r"\s*[-–]\s*|\s+to\s+", _DAY_SETS.get(text.replace(" ", ""), text))
    found = [
        at for end in ends for at, name in enumerate(DAY_NAMES) if name.lower().startswith(end)
    ]
    if len(found) != len(ends) or len(ends) > 2:
        return []
    return [(found[0] + later) % 7 for later in range((found[-1] - found[0]) % 7 + 1)]


def minutes_of_day(text: str) -> float:
    """From midnight, for such texts as "7:00", "7am" and "0700"; or NaN. "24:00" is 1440."""
    text = _DATE.sub("", text.casefold().strip())
    if re.fullmatch(r"0?[.,]\d+", text):  # a spreadsheet's share of a day, unless it is 0.30
        minutes = 1440 * float(text.replace(",", "."))
        if abs(minutes - 5 * round(minutes / 5)) < 0.1:
            return round(minutes)
    if not (found := _CLOCK.fullmatch(_WORDS.get(text, text))):
        return math.nan
    hour, minute = int(found[1]), int(found[2] or 0)
    if found[4]:
        if hour > 12 and found[4] == "a":
            return math.nan
        hour = hour % 12 + 12 * (found[4] == "p") if hour < 24 else 99
    minutes = 60 * hour + minute + round(float(found[3] or 0) / 60)
    return minutes if minute < 60 and minutes <= 1440 else math.nan


def hours_of(text: str) -> float:
    """A length such as "8.5", "8,5 h" or "8:30" in hours; or NaN."""
    text = text.casefold().strip()
    if found := _LENGTH.fullmatch(text):
        return 24 * int(found[1] or 0) + int(found[2]) + int(found[3]) / 60
    found = re.fullmatch(r"(\d+(?:[.,]\d*)?(?:e[+-]?\d\d?)?)\s*(?:h|hrs?|hours?)?", text)
    return float(found[1].replace(",", ".")) if found else math.nan
