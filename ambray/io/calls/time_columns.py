"""Which columns of a log hold the times of a call and of its steps.

Names propose the columns. The steps must then come in order, with believable gaps, in most rows.
Gaps are taken round the clock, so that they need neither the date nor the order of day and month.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import islice, pairwise, product

import numpy as np

from ambray.arrays import Floats
from ambray.errors import InputError
from ambray.io.calls.roles import DURATIONS, OVERRIDE, SPANS, TIMES, ColumnChoice, named
from ambray.io.dates import half_day_hours
from ambray.io.headers import plain, time_unit, words
from ambray.io.numerals import matches
from ambray.io.timestamps import Timestamps, read_timestamps
from ambray.model.ids import is_placeholder, quoted
from ambray.model.settings import DAY_S, HOUR_S
from ambray.model.wording import listed

FEWEST_GAPS = 5  # on fewer rows, no guess is doubted
LONGEST_USUAL_S = 5 * HOUR_S
# The longest that each step can believably take in most rows, after the step before it.
_USUAL_MINUTES = dict(zip(TIMES[1:], (55, 12, 40, 120, 180, 240), strict=True))

_LEAVING = "left|leav|depart|enroute"
# Patterns over a header's plain form, best first. A header goes to the first role that wants it.
_STEP_NAMES = {
    "at_hospital": (
        "arriv.*(hosp|dest)|(transport|hosp|dest).*arriv|transport.*(complet|end)",
        f"^(?!.*(clear|avail|{_LEAVING}|transport|to(hosp|dest))).*(hosp|destination|atdest)",
    ),
    "transport": (
        f"transport|convey|({_LEAVING}).*(?<!to)scene|scene({_LEAVING})",
        "(to|enroute)(hosp|dest)",
    ),
    "available": (
        "avail|inservice|free|^(?!.*scene).*clear",
        "clear|clos|complet|finish|^end|(?<!att)end(time|ed)?$",
    ),
    "on_scene": ("onscene|atscene", "(?<!enrouteto)scene|arriv|attend"),
    "en_route": ("enroute|mobile|rolling|depart(ed|ure)?(station|base)", "respon|activation"),
    "dispatched": ("unitnotif", "^(?!.*receiv).*dispatch", "assign|allocat|alert|notif|mobili[sz]"),
}
_CALL_NAMES = ("receiv", "call|incident|creat|report|alarm|open")
_CLOCK_NAME = "time|hhmm|receiv|alarm|heure|tijd|zeit|hora|^tid|^toc$|hour"
_ID = re.compile("(id|number|no|nr|num|ref|key|code)$|^(call|incident|event)$")
_DATE = (
    r"\d{1,4}[-/.年 ]+(\d\d?|[^ -@]{3,})[-/.,月 ]+\d|[^ -@]{3,}\.? \d\d?,? \d\d"
    r"|\d[a-z]{3}\d\d|^\d{8}$"
)
_TIME = (
    r"\d:\d|\d[ T-]\d\d?[.hu]\d\d|^\d{8}[T _]\d{4}|^\d+[-/.]\w+[-/.]\d+[ T]\d{3}"
    r"|\d[時时시]|^\d\d?h\d\d"
)
_NUMERIC_TIME = r"^[34]\d{4}[.,]\d+$|^1\d{9}(\d{3}|\.\d+)?$|^20\d{10,12}$|^\d{3,4}20\d{6,8}$"
_BARE_CLOCK = r"^\d{1,6}(\.0| ?[ap]m?| ?hrs)?$|^\d\d?(\.\d\d){1,2}( ?[ap]m)?$|^0[.,]\d+$"

Clocks = Mapping[str, Timestamps]  # the sample of each column that holds times


def choose_times(choice: ColumnChoice) -> Clocks:
    """Fill the roles of the times, the date and AM or PM. Returns all columns of such times."""
    clocks = _clocks(choice)
    steps = _step_candidates(choice, clocks)
    if "received" not in choice.stated:
        _choose_received(choice, clocks, steps)
    if (received := choice.columns.get("received")) is None:
        return clocks
    if received in clocks:
        start = clocks[received]
        clocks = {each: at for each, at in clocks.items() if not _is_duration(start, at)}
        _choose_date(choice, received, start)
        _choose_am_pm(choice, received, clocks)
    free = set(choice.free) & clocks.keys()
    _choose_steps(choice, clocks, {r: [h for h in steps[r] if h in free] for r in steps})
    return clocks


def note_unused_times(choice: ColumnChoice, clocks: Clocks) -> None:
    """Name the columns of times that have no role, if a step that matters has no column."""
    roles = {*choice.columns, *choice.stated}
    steps = roles | {SPANS[role.split("_")[0]][1] for role in roles if role in DURATIONS}
    of_steps = named(choice.free, [each for names in _STEP_NAMES.values() for each in names])
    unused = [
        quoted(each)
        for each in choice.free
        if each in clocks or (each in of_steps and choice.mostly(each, _TIME))
    ]
    if unused and not {"dispatched", "on_scene", "available"} <= steps:
        choice.remarks.append(f"The times in {listed(unused)} are not used. {OVERRIDE}")


def _clocks(choice: ColumnChoice) -> dict[str, Timestamps]:
    stated = {choice.columns[role] for role in TIMES if role in choice.columns}
    patterns = [_CLOCK_NAME, *(each for names in _STEP_NAMES.values() for each in names)]
    clocks = {}
    for header in [each for each in choice.filled if each in stated or each in choice.free]:
        is_plain = choice.mostly(header, _TIME)
        is_bare = bool(named([header], patterns)) and _may_be_hhmm(choice, header)
        is_number = (is_bare or choice.mostly(header, _NUMERIC_TIME)) and not _ID.search(
            plain(header)
        )
        if header in stated or is_plain or is_number:
            stamps = read_timestamps(choice.sample, header, None, np.zeros(0))
            if header in stated or _shows_a_clock(stamps, 0.5 if is_plain else 0.05):
                clocks[header] = stamps
    return clocks


def _may_be_hhmm(choice: ColumnChoice, header: str) -> bool:
    if time_unit(header) in ("seconds", "minutes") or not choice.mostly(header, _BARE_CLOCK):
        return False
    return bool(matches(choice.filled[header], r"\d{3}|\.\d\d").any())


def _shows_a_clock(stamps: Timestamps, most_unread: float) -> bool:
    """False for bare dates, the time of an export, and short durations such as 00:07:30."""
    clock_s = stamps.wall_s[~np.isnan(stamps.wall_s)] % DAY_S
    unread = 0 if stamps.unread is None else stamps.unread.sum()
    if unread > most_unread * (unread + len(clock_s)):
        return False
    if len(clock_s) <= 20:
        return True
    is_short = not stamps.dated and (clock_s < 3 * HOUR_S).mean() > 0.9
    is_constant = np.nanmin(stamps.wall_s) == np.nanmax(stamps.wall_s)
    return not (is_short or is_constant or (clock_s == 0).mean() > 0.99)


def _gaps_s(first: Timestamps, second: Timestamps) -> Floats:
    """From one column to another, in the rows that have both. Midnight may stand for no time."""
    if (first.offset_s is None) != (second.offset_s is None):
        return np.zeros(0)
    gaps_s = second.wall_s - first.wall_s
    if first.offset_s is not None and second.offset_s is not None:
        gaps_s -= np.nan_to_num(second.offset_s - first.offset_s)
    gaps_s = gaps_s[~np.isnan(gaps_s) & (first.wall_s % DAY_S != 0) & (second.wall_s % DAY_S != 0)]
    period_s = DAY_S / 2 if first.lacks_afternoon or second.lacks_afternoon else DAY_S
    return (gaps_s + period_s / 2) % period_s - period_s / 2


def _lead_s(first: Timestamps, second: Timestamps) -> float:
    """How long the second usually comes after the first, or 0 if it does not."""
    gaps_s = _gaps_s(first, second)
    follows = len(gaps_s) and ((gaps_s >= 0) & (gaps_s < LONGEST_USUAL_S)).mean() > 0.75
    return float(np.median(gaps_s)) if follows else 0.0


def _is_duration(received: Timestamps, other: Timestamps) -> bool:
    """A time of day moves with the call's time. A duration such as 07:30 or 450 does not."""
    gaps_s, values_s = _gaps_s(received, other), other.wall_s[other.wall_s > 0]
    if other.dated or other.has_am_pm or len(gaps_s) < 2:
        return False
    return bool(np.std(values_s) < np.std(gaps_s) and not _lead_s(other, received))


def _step_candidates(choice: ColumnChoice, clocks: Clocks) -> dict[str, list[str]]:
    left = [each for each in choice.free if each in clocks]
    steps = {}
    for role, patterns in _STEP_NAMES.items():
        steps[role] = named(left, patterns)
        left = [each for each in left if each not in steps[role]]
    return steps


def _choose_received(choice: ColumnChoice, clocks: Clocks, steps: dict[str, list[str]]) -> None:
    """Of the columns with the best names, the one that most others follow."""
    of_steps = {each for headers in steps.values() for each in headers}
    free = [each for each in choice.free if each in clocks and each not in of_steps]
    exact = [each for each in free if np.nansum(clocks[each].wall_s % HOUR_S)]
    early_steps = [each for role in TIMES[1:4] for each in steps[role]]
    # A column whose name says nothing is not the call's time if a step comes before it.
    free = [
        each
        for each in exact or free
        if named([each], _CALL_NAMES)
        or not any(_lead_s(clocks[s], clocks[each]) for s in early_steps)
    ] or early_steps

    def rank(header: str) -> tuple[int, int, bool]:
        name = next((at for at, each in enumerate(_CALL_NAMES) if named([header], [each])), 2)
        followers = sum(_lead_s(clocks[header], each) > 0 for each in clocks.values())
        return name, -followers, not clocks[header].dated

    if not free:
        return
    best, *others = sorted(free, key=rank)
    leads_s = {each: _lead_s(clocks[each], clocks[best]) for each in others}
    for earlier in [each for each in others if leads_s[each] > 15 * 60 and rank(best)[0]]:
        evidence = f"{quoted(earlier)} is usually {leads_s[earlier] / 60:.0f} minutes earlier"
        raise choice.doubt("received", best, evidence)
    rivals = [each for each in others if leads_s[each] or named([each], _CALL_NAMES)]
    choice.give("received", [best, *(each for each in rivals if each not in of_steps)])
    if best in of_steps:
        choice.remarks.append(f"{quoted(best)} is the earliest time, so is read as the call's.")


def _choose_date(choice: ColumnChoice, received: str, start: Timestamps) -> None:
    if start.dated or "date" in choice.stated:
        return
    titled = named(choice.free, ["dat|day|jour|fecha|dag"])
    dates = [each for each in choice.free if choice.mostly(each, _DATE)]
    numbers = [each for each in titled if choice.mostly(each, r"^\d{5,7}(\.0)?$|^1\d{9,12}$")]
    of_others = ("birth|dob|update|export|load", *(p for ps in _STEP_NAMES.values() for p in ps))

    def rank(header: str) -> tuple[bool, int, bool]:
        shared = len({*words(header)} & {*words(received)})
        return header not in titled, -shared, bool(named([header], of_others))

    ranked = sorted(dates + numbers, key=rank)
    choice.give(
        "date", ranked[:1] + [each for each in ranked[1:] if rank(each)[::2] == (False, False)]
    )


def _choose_am_pm(choice: ColumnChoice, received: str, clocks: Clocks) -> None:
    """Such columns stand after their times, unless one stands just before the first time."""
    if not clocks[received].lacks_afternoon or "am_pm" in choice.stated:
        return
    place = {header: at for at, header in enumerate(choice.sample.headers)}
    found = [each for each in choice.free if _holds_am_pm(choice, each)]
    first = min(place[each] for each in clocks)
    wanted = place[received] + (-1 if any(place[each] == first - 1 for each in found) else 1)
    choice.give("am_pm", sorted(found, key=lambda each: abs(place[each] - wanted))[:1])


def _holds_am_pm(choice: ColumnChoice, header: str) -> bool:
    texts = [
        each for each in choice.filled[header].unique()[:20].to_pylist() if not is_placeholder(each)
    ]
    halves = {half_day_hours(each) for each in texts}
    return halves == {0, 12} or (halves <= {0, 12} and any(len(each) > 1 for each in texts))


def _choose_steps(choice: ColumnChoice, clocks: Clocks, steps: dict[str, list[str]]) -> None:
    """Take the best names that put the steps in order. If none do, stop."""
    steps = {role: steps[role] for role in TIMES[1:] if steps[role] and role not in choice.stated}
    doubts = []
    for headers in islice(product(*steps.values()), 200):
        guessed = dict(zip(steps, headers, strict=True))
        if doubt := next(_doubts(choice, clocks, choice.columns | guessed), None):
            doubts.append(doubt)
            continue
        for role, header in guessed.items():
            choice.give(role, [header, *(each for each in steps[role] if each != header)])
        return
    raise doubts[0]


def _doubts(choice: ColumnChoice, clocks: Clocks, columns: dict[str, str]) -> Iterator[InputError]:
    roles = [role for role in TIMES if columns.get(role) in clocks]
    pairs = [*pairwise(roles), *((roles[0], role) for role in roles[2:])]
    for before, after in pairs:
        gaps_s = _gaps_s(clocks[columns[before]], clocks[columns[after]])
        if len(gaps_s) < FEWEST_GAPS:
            continue
        between = TIMES[TIMES.index(before) + 1 : TIMES.index(after) + 1]
        longest_s = min(LONGEST_USUAL_S, 60 * sum(_USUAL_MINUTES[role] for role in between))
        first, second = quoted(columns[before]), quoted(columns[after])
        if (gaps_s < 0).mean() > 0.6:
            evidence = f"in most rows {second} ({after}) is earlier than {first} ({before})"
            suspects = [after, before]
        elif ((gaps_s < 0) | (gaps_s > longest_s)).mean() > 0.5:
            minutes = np.median(np.abs(gaps_s)) / 60
            evidence, suspects = f"it is usually {minutes:.0f} minutes from {first}", [after]
        elif after == "en_route" and _may_be_arrival(columns, before, gaps_s):
            option = choice.option("on_scene", columns[after])
            evidence = f"it is so long after {first} that it may be on_scene. If so, say {option}"
            suspects = [after]
        elif after == "on_scene" and before == "received" and not gaps_s.any():
            evidence, suspects = f"it is always the same as {first}", [after]
        else:
            continue
        for role in [role for role in suspects if role not in choice.stated]:
            yield choice.doubt(role, columns[role], evidence)


def _may_be_arrival(columns: Mapping[str, str], before: str, gaps_s: Floats) -> bool:
    """Services write "Response" both for leaving the station and for reaching the scene."""
    is_vague = "on_scene" not in columns and "respon" in plain(columns["en_route"])
    return is_vague and float(np.median(gaps_s)) > 60 * (3.5 if before == "dispatched" else 5)
