"""Travel times from a long table of pairs, or from a matrix in either orientation."""

import re
from collections.abc import Sequence

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.errors import InputError
from ambray.io import headers, numerals
from ambray.io.dialect import log
from ambray.io.headers import TimeUnit
from ambray.io.table import Table
from ambray.io.travel_pairs import Labels, coverage, pair_ends
from ambray.io.travel_units import matrix_unit, pairs_unit, time_column
from ambray.model.ids import first_repeat, locate, quoted, respelling_note, unknown
from ambray.model.places import Places
from ambray.model.wording import counted, listed

UNREACHABLE = r"^(unreachable|no route|\+?inf|\+?infinity|∞)$"
NO_VALUE = r"^(null|none|nan|na|#?n/a|-)$"
CURE = 'Give a time of 0 or more, or "unreachable".'

_FROM = "from|origins?|sources?|sites?|stations?|bases?"
_TO = "to|destinations?|targets?|zones?"


def travel_in(table: Table, sites: Places, zones: Places) -> Floats:
    """Seconds from each site to each zone. Times between other places are noted and left out."""
    if not len(table):
        raise InputError(f"{table.name} has no rows. Fill it, or remove it to use straight lines.")
    read = _from_matrix if _is_matrix(table, sites.ids, zones.ids) else _from_pairs
    times, unit = read(table, sites, zones)
    _warn_of_no_route_values(table, times, sites.ids, zones.ids)
    if unit != "seconds":
        times *= headers.SECONDS_IN[unit]
    return times


def _is_matrix(table: Table, sites: Sequence[str], zones: Sequence[str]) -> bool:
    names = [table.dialect.cleaned(header) for header in table.headers[1:]]
    known = (locate(names, sites) >= 0) | (locate(names, zones) >= 0)
    if known.all():
        return True
    if table.find(headers.ORIGIN) and table.find(headers.DESTINATION):
        return False
    return bool(known.any())


def _from_pairs(table: Table, sites: Places, zones: Places) -> tuple[Floats, TimeUnit]:
    start, end, is_reversed = pair_ends(table, sites.ids, zones.ids)
    table.use(end.header, "zone")
    table.use(start.header, "site" if start.header != end.header else "site and zone")
    column = time_column(table)
    site = _positions(table, start.texts, sites.ids, zones.ids, "site")[start.codes]
    zone = _positions(table, end.texts, zones.ids, sites.ids, "zone")[end.codes]
    needed = (site >= 0) & (zone >= 0)
    rows = table.where(needed)
    pair = (site * len(zones) + zone)[needed]
    # Routers leave the time empty where they found no route.
    values, is_clock = _times(rows, column.header, bool(column.router or table.find(["dist_km"])))
    times: Floats = np.full(len(sites) * len(zones), np.nan)
    times[pair] = values
    if (times[pair] != values).any():
        clashing = np.flatnonzero(pair == pair[(times[pair] != values).argmax()])
        cure = f"Row {rows.rows[clashing[0]]} has the same site and zone. Keep one of them."
        raise rows.fault(end.header, int(clashing[1]), cure)
    times = times.reshape(len(sites), len(zones))
    if _lacks_times(table, times):
        for labels, found, ids, noun in (
            (start, site, sites.ids, "site"),
            (end, zone, zones.ids, "zone"),
        ):
            _refuse_misspelt(table, labels, found, ids, (*sites.ids, *zones.ids), noun)
    _fill_missing(table, times, sites.ids, zones.ids)
    if extra := len(table) - len(rows):
        log.warning(
            f"{table.name}: {counted(extra, 'row is', 'rows are')} not needed, such as row "
            f"{table.rows[needed.argmin()]}, which is not from a site to a zone of the instance."
        )
    unit = "seconds" if is_clock else pairs_unit(table, column, times, sites, zones)
    source = f", as {column.router} writes them" if column.router else ""
    way = (
        "from zones to sites, and are used for the way out"
        if is_reversed
        else "from sites to zones"
    )
    table.use(column.header, f"{unit}{source}")
    table.describe("pair", f"The drives are {way}.")
    return times, unit


def _from_matrix(table: Table, sites: Places, zones: Places) -> tuple[Floats, TimeUnit]:
    corner, *columns = table.headers
    names = [table.dialect.cleaned(header) for header in columns]
    row_ids = table.texts(corner, "Give every row an id.")
    fit = [
        coverage(row_ids, down) + coverage(names, across)
        for down, across in ((sites.ids, zones.ids), (zones.ids, sites.ids))
    ]
    zones_down = fit[1] > fit[0] or (fit[1] == fit[0] and _rows_are_destinations(table))
    down, across = (zones.ids, sites.ids) if zones_down else (sites.ids, zones.ids)
    down_noun, across_noun = ("zone", "site") if zones_down else ("site", "zone")
    row_of = _positions(table, row_ids, down, across, down_noun)
    column_of = _positions(table, names, across, down, across_noun)
    rows, known_rows = table.where(row_of >= 0), row_of[row_of >= 0]
    at, earlier = first_repeat(known_rows)
    if at >= 0:
        raise rows.fault(corner, at, f"Row {rows.rows[earlier]} has that id too. Keep one of them.")
    times, is_clock = np.full((len(down), len(across)), np.nan), False
    is_whole = len(set(column_of.tolist()) - {-1}) == len(across)
    seen = set()
    for header, name, column in zip(columns, names, column_of.tolist(), strict=True):
        if column in seen or (column < 0 and not is_whole and name not in down):
            cure = unknown(name, across, across_noun) if column < 0 else "It is there twice."
            raise InputError(f"{table.name}: a column is headed {quoted(name)}. {cure}")
        if column >= 0:
            seen.add(column)
            times[known_rows, column], has_colons = _times(rows, header, False)
            is_clock |= has_colons
    if len(known_rows) < len(down):
        labels = Labels(corner, row_ids, np.arange(len(table)))
        _refuse_misspelt(table, labels, row_of, down, (*down, *across), down_noun)
    times = np.ascontiguousarray(times.T) if zones_down else times
    _fill_missing(table, times, sites.ids, zones.ids)
    extra = [
        text for text, at in zip([*row_ids, *names], [*row_of, *column_of], strict=True) if at < 0
    ]
    if extra:
        log.warning(
            f"{table.name}: the rows or columns of {listed(map(quoted, extra), 4)} are not needed."
        )
    unit = "seconds" if is_clock else matrix_unit(table, times)
    origins = "column" if zones_down else "row"
    log.info(
        f"{table.name}: a matrix in {unit}, in which each {origins} holds the drives from one site."
    )
    return times, unit


def _rows_are_destinations(table: Table) -> bool:
    r"""Read the top left cell, as in "to \ from". It matters where the ids fit both ways."""
    corner = re.sub(r"_|['’]s\b", " ", table.headers[0].casefold())
    for side, is_destination in ((_TO, True), (_FROM, False)):
        if marked := re.search(
            rf"\b(?:{side})\b[ (:=]*(?:in )?(↓|rows?\b|down|→$|→ ?[,\\/|]|col|across)", corner
        ):
            return is_destination == (marked[1][0] in "↓rd")
    if halves := re.search(
        rf"\b(?:({_TO})|{_FROM})\b[^\\/|]*[\\/|].*\b(?:{_TO}|{_FROM})\b", corner
    ):
        return bool(halves[1]) and not corner.lstrip().startswith("from")
    if re.search(r"\bto\b.*\bfrom\b", corner):
        raise InputError(
            f"{table.name}: {quoted(table.headers[0])} does not show which way the drives run. "
            'Write "from \\ to" there if rows are origins, or else "to \\ from", with the unit.'
        )
    first = re.search(r"\b(zone|destinations?|site|from|origins?)\b|^to\b(?= *(\(|$|id))", corner)
    return first is not None and bool(re.fullmatch(_TO, first[0]))


def _positions(
    table: Table, texts: Sequence[str], ids: Sequence[str], others: Sequence[str], noun: str
) -> Ints:
    """Like `locate`, but site "01" does not also claim the times of zone "1"."""
    found = locate(texts, ids)
    written, foreign = set(texts), set(others) - set(ids)
    for at, text in enumerate(texts):
        if text in foreign and found[at] >= 0 and ids[found[at]] in written:
            found[at] = -1
    if note := respelling_note(texts, found, ids, noun):
        log.warning(f"{table.name}: {note}")
    return found


def _lacks_times(table: Table, times: Floats) -> bool:
    """Whether a gap may be due to a misspelt id. With a cut-off, only a whole line may."""
    missing = np.isnan(times)
    if table.dialect.missing_pairs == "error":
        return bool(missing.any())
    return bool(missing.all(axis=0).any() or missing.all(axis=1).any())


def _refuse_misspelt(
    table: Table, labels: Labels, found: Ints, ids: Sequence[str], known: Sequence[str], noun: str
) -> None:
    """Blame an unknown id for missing times, unless it has as many rows as a removed place has."""
    places = set(known)
    strange = np.array([text not in places for text in labels.texts])[labels.codes] & (found < 0)
    rows = np.bincount(labels.codes)[labels.codes]
    if len(np.unique(found[found >= 0])) == len(ids):
        strange &= (rows < rows.max()) & (table.dialect.missing_pairs == "error")
    if strange.any():
        at = int(strange.argmax())
        raise table.fault(labels.header, at, unknown(labels.texts[labels.codes[at]], ids, noun))


def _fill_missing(table: Table, times: Floats, sites: Sequence[str], zones: Sequence[str]) -> None:
    missing = np.isnan(times)
    if not (count := int(missing.sum())):
        return
    if table.dialect.missing_pairs == "error":
        site, zone = divmod(int(missing.argmax()), len(zones))
        more = f", nor for {counted(count - 1, 'other pair')}" if count > 1 else ""
        raise InputError(
            f"{table.name} has no time from site {quoted(sites[site])} to zone "
            f"{quoted(zones[zone])}{more}. Give every pair a time. If the router left out the "
            f"pairs beyond a cut-off, say {table.dialect.option('missing_pairs', 'unreachable')}."
        )
    times[missing] = np.inf
    log.info(f"{table.name}: {counted(count, 'absent pair')} taken as unreachable.")
    if absent := [quoted(sites[at]) for at in np.flatnonzero(missing.all(axis=1)).tolist()]:
        log.warning(f"{table.name} has no time from {listed(absent)}, which can so reach no zone.")


def _times(table: Table, header: str, empty_is_unreachable: bool) -> tuple[Floats, bool]:
    """A column's times, and whether they were written as h:mm:ss and so are seconds."""
    times, is_clock, cure = table.values(header), False, CURE
    if np.isnan(times).any():
        cells = table.strings(header)
        if (
            np.isnan(times[times != 0]).all()
            and not np.isnan(clock_s := numerals.clock_seconds(cells)).all()
        ):
            times, is_clock = np.where(times == 0, 0, clock_s), True
        times[numerals.matches(cells, UNREACHABLE)] = np.inf
        empty = table.blank(header) | numerals.matches(cells, NO_VALUE)
        if empty_is_unreachable or table.dialect.missing_pairs == "unreachable":
            times[empty] = np.inf
        elif empty.any():
            option = table.dialect.option("missing_pairs", "unreachable")
            cure += f" If no time means no route, say {option}."
    table.refuse(header, ~(times >= 0), cure)
    return times, is_clock


def _warn_of_no_route_values(
    table: Table, times: Floats, sites: Sequence[str], zones: Sequence[str]
) -> None:
    longest = np.max(times, where=times < np.inf, initial=0)
    if longest in headers.NO_ROUTE_VALUES and longest > 1.5 * np.max(
        times, where=times < longest, initial=0
    ):
        site, zone = divmod(int((times == longest).argmax()), len(zones))
        log.warning(
            f"{table.name} has a time of {longest:g} from site {quoted(sites[site])} to zone "
            f'{quoted(zones[zone])}. If {longest:g} stands for no route, write "unreachable".'
        )
