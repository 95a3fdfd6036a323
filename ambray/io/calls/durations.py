"""Columns of durations, which give the steps that a log has no times for."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ambray.arrays import Floats
from ambray.errors import InputError
from ambray.io import numerals
from ambray.io.calls.roles import DURATIONS, SPANS, TIMES, UNITS_S, ColumnChoice, named
from ambray.io.headers import plain, time_unit, words
from ambray.io.table import Table
from ambray.model.ids import quoted

MOST_CODES = 12  # a column named Response with no more values than this holds codes
# Patterns over a header's plain form. A header goes to the first duration that wants it.
_NAMES = {
    "approach": "(dispatch|assign|alert)[a-z]*to(on)?(scene|arriv)",
    "handling": "handling|processing|dispatch|toassign",
    "turnout": "turnout|chute|mobili[sz]ation|reaction",
    "handover": "handover|turnaround|offload|athosp|hospital(time|dur|min|sec)",
    "transport": "transport|tohosp",
    "travel": "travel|driv",
    "response": "respon|attendance|arriv|to(on)?scene",
    "scene": "scene",
    "busy": "busy|commit|ontask|tasktime|jobcycle|(mission|job|service)(time|dur|min|sec)",
    "total": "^(total|incident)(time|dur|min|sec)|^duration",
}
_DURATION_NAME = "time|duration|interval|delay|elapsed"
_NO_MEASUREMENT = "target|goal|standard|limit|valid|code|flag|expected|estimate|average|mean|id$"
# The range of each duration's median, in minutes. It spans less than a factor of 60, so that only
# one unit can fit.
_USUAL_MINUTES = {
    **dict.fromkeys(("handling", "turnout"), (0.2, 11)),
    **dict.fromkeys(("response", "approach", "travel"), (1.5, 60)),
    **dict.fromkeys(("scene", "transport", "handover"), (2.5, 120)),
    **dict.fromkeys(("busy", "total"), (6, 300)),
}
_FROM_THE_CALL = {"dispatched": "handling", "on_scene": "response", "available": "total"}
_CLOCK = r"^(0 days )?\d{1,3}:\d\d:\d\d"
_TWO_FIELDS = r"^(?P<whole>\d{1,3}):(?P<sixtieths>[0-5]\d(?:\.\d+)?)$"


def choose_durations(choice: ColumnChoice, clocks: Collection[str]) -> None:
    """Fill the roles of the durations that are needed. `clocks` are the columns of times."""
    for role, span in _FROM_THE_CALL.items():
        header = choice.columns.get(role)
        if header and _holds_durations(choice, header) and header not in clocks:
            choice.columns[f"{span}_{_unit(choice, span, header)}"] = choice.columns.pop(role)
    left = [
        each
        for each in choice.free
        if each not in clocks
        and _is_named_as_duration(choice, each)
        and _holds_durations(choice, each)
        if choice.distinct(each) > 1
    ]
    found = {}
    for span, pattern in _NAMES.items():
        found[span] = named(left, [pattern])
        left = [each for each in left if each not in found[span]]
    for span in SPANS:
        if found[span] and _is_needed(choice, span, found):
            role = f"{span}_{_unit(choice, span, found[span][0])}"
            choice.give(role, found[span])


def add_durations(texts: Mapping[str, Table], after_s: dict[str, Floats]) -> list[str]:
    """Add the steps that the durations give to `after_s`, and say how they were read."""
    spans, remarks = {}, []
    for role in [role for role in DURATIONS if role in texts]:
        span, unit = role.split("_")
        (header,) = texts[role].headers
        seconds = _seconds(texts[role], header, UNITS_S[unit])
        # Systems write 0 or -1 for a step that never happened.
        known = seconds >= 0 if span in ("handling", "turnout") else seconds > 0
        spans[span] = np.where(known, seconds, np.nan)
        remarks.append(f"{quoted(header)} is read as the {unit} from {' to '.join(SPANS[span])}.")
    timed = set(after_s)
    for span, seconds in spans.items():
        start, end = SPANS[span]
        if end not in after_s:
            after_s[end] = _latest_s(after_s, start) + seconds
        elif start not in (*after_s, "received"):
            # Times in whole minutes may put the start just before the call.
            start_s = after_s[end] - seconds
            after_s[start] = np.where((start_s < 0) & (start_s > -60), 0, start_s)
    if {"scene", "transport"} <= spans.keys() and "transport" not in timed:
        # A crew that took nobody to hospital was free when it left the scene.
        stayed = np.isnan(spans["transport"])
        if "handover" in spans and not {"available", "busy", "total"} & {*timed, *spans}:
            after_s["available"][stayed] = after_s["transport"][stayed]
        after_s["transport"][stayed] = np.nan
    for role in [role for role in TIMES if role in after_s]:
        after_s[role] = after_s.pop(role)
    return remarks


def _latest_s(after_s: Mapping[str, Floats], step: str) -> Floats | float:
    """The step's time, or else that of the last step before it that the log has."""
    known = [role for role in TIMES[: TIMES.index(step) + 1] if role in after_s]
    return after_s[known[-1]] if known else 0.0


def _is_needed(choice: ColumnChoice, span: str, found: Mapping[str, list[str]]) -> bool:
    """Whether the duration gives a step that nothing else gives, and the user has not barred it."""
    roles = {*choice.columns, *choice.stated}
    spans = {role.split("_")[0] for role in roles if role in DURATIONS}
    steps = roles | {SPANS[each][1] for each in spans}
    start, end = SPANS[span]
    if span in spans or (span == "scene" and not (found["transport"] or "at_hospital" in steps)):
        return False
    if span in ("scene", "transport", "handover"):
        return end not in steps and start in steps
    return end not in steps or (start not in steps and span != "busy")


def _is_named_as_duration(choice: ColumnChoice, header: str) -> bool:
    name = plain(header)
    if re.search(_NO_MEASUREMENT, name):
        return False
    if re.search(_DURATION_NAME, name) or time_unit(header) or "ms" in words(header):
        return True
    is_bare = name in SPANS and choice.distinct(header) > MOST_CODES
    return is_bare or choice.mostly(header, ":") or _is_typed(choice.sample, header)


def _holds_durations(choice: ColumnChoice, header: str) -> bool:
    pattern = rf"^-?[\d,]{{0,7}}([.,]\d+)?$|{_CLOCK}|{_TWO_FIELDS}"
    return _is_typed(choice.sample, header) or choice.mostly(header, pattern)


def _is_typed(table: Table, header: str) -> bool:
    return pa.types.is_duration(table.cells(header).type)


def _unit(choice: ColumnChoice, span: str, header: str) -> str:
    """The unit that makes the durations believable: the header's, if it names one."""
    stated = time_unit(re.sub("(?i)^second(?!s)", "", header))
    has_fields = choice.mostly(header, _TWO_FIELDS)
    # A spreadsheet holds a duration as a part of a day.
    units = ["minutes", "hours"] if has_fields else ["seconds", "minutes", "days", "ms"]
    shortest, longest = _USUAL_MINUTES[span]
    if stated and not has_fields:  # with no unit to choose, only the absurd is refused
        shortest, longest = shortest / 4, longest * 4
    for unit in [stated] if stated and not has_fields else units:
        seconds = _seconds(choice.sample, header, UNITS_S[unit])
        if (seconds > 0).any() and shortest <= np.median(seconds[seconds > 0]) / 60 <= longest:
            return unit
    role = f"{span}_{stated or 'minutes'}"
    raise InputError(
        f"{choice.sample.name}: {quoted(header)} was taken as the time from "
        f"{' to '.join(SPANS[span])}, but its values are not believable as that. If it is that, "
        f"name it with its unit ({', '.join(UNITS_S)}), as in {choice.option(role, header)}. "
        f"If it is not, say {choice.option(role, '')}."
    )


def _seconds(table: Table, header: str, unit_s: float) -> Floats:
    """A cell such as 7:30 is seven and a half of the unit, and 0:07:30 needs no unit."""
    cells = table.cells(header)
    if _is_typed(table, header):
        millis = pc.cast(pc.cast(cells, pa.duration("ms"), safe=False), pa.int64())
        return numerals.to_numpy(millis, np.float64) / 1000
    seconds = unit_s * table.values(header)
    if np.isnan(seconds[~table.blank(header)]).any():
        cells = table.strings(header)
        parts = pc.extract_regex(cells, _TWO_FIELDS)
        whole, sixtieths = (
            numerals.to_numpy(pc.cast(pc.struct_field(parts, at), pa.float64()), np.float64)
            for at in range(2)
        )
        seconds = np.fmax(seconds, unit_s * (whole + sixtieths / 60))
        seconds = np.fmax(seconds, numerals.clock_seconds(cells))
    return seconds.round(2)
