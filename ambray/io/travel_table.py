"""Travel times from a long table of pairs, or from a matrix in either orientation."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ambray.arrays import Floats
from ambray.errors import InputError
from ambray.io import headers, numerals
from ambray.io.dialect import log
from ambray.io.table import Table
from ambray.model.ids import first_repeat, locate, quoted, unknown
from ambray.model.wording import counted

UNREACHABLE = r"^(unreachable|no route|\+?inf|\+?infinity|∞)$"
LONGEST_IN_MINUTES = 180
CURE = 'Give a time of 0 or more, or "unreachable".'


def travel_in(table: Table, sites: Sequence[str], zones: Sequence[str]) -> Floats:
    """Seconds from each site to each zone. Every pair must be there, once."""
    if not len(table):
        raise InputError(f"{table.name} has no rows. Fill it, or remove it to use straight lines.")
    read = _from_matrix if _is_matrix(table, sites, zones) else _from_pairs
    seconds = read(table, sites, zones)
    if (missing := np.isnan(seconds)).any():
        site, zone = divmod(int(missing.argmax()), len(zones))
        others = int(missing.sum()) - 1
        more = f", nor for {counted(others, 'other pair')}" if others else ""
        raise InputError(
            f"{table.name} has no time from site {quoted(sites[site])} to zone "
            f'{quoted(zones[zone])}{more}. Give every pair a time, or "unreachable".'
        )
    return seconds


def _is_matrix(table: Table, sites: Sequence[str], zones: Sequence[str]) -> bool:
    names = [table.dialect.cleaned(header) for header in table.headers[1:]]
    known = locate(names, [*sites, *zones]) >= 0
    if known.all():
        return True
    if table.find(headers.ORIGIN) and table.find(headers.DESTINATION):
        return False
    return bool(known.any())


def _from_pairs(table: Table, sites: Sequence[str], zones: Sequence[str]) -> Floats:
    origin = table.require(headers.ORIGIN, "the id of each pair's site")
    destination = table.require(headers.DESTINATION, "the id of each pair's zone")
    time = table.require(headers.SECONDS_IN_TIME, 'the times (or name it "minutes")')
    if table.find(headers.SITE) is None and _are_zones(table.categories(origin)[0], sites, zones):
        origin, destination = destination, origin
    pair = table.positions(origin, sites, "site") * len(zones)
    pair += table.positions(destination, zones, "zone")
    unit = {headers.plain(name): each for name, each in headers.SECONDS_IN_TIME.items()}
    seconds = np.full(len(sites) * len(zones), np.nan)
    seconds[pair] = _times(table, time) * unit[headers.plain(time)]
    if np.count_nonzero(~np.isnan(seconds)) < len(pair):
        at, earlier = first_repeat(pair)
        cure = f"Row {table.rows[earlier]} has the same site and zone. Keep one of them."
        raise table.fault(destination, at, cure)
    return seconds.reshape(len(sites), len(zones))


def _from_matrix(table: Table, sites: Sequence[str], zones: Sequence[str]) -> Floats:
    corner, *columns = table.headers
    names = [table.dialect.cleaned(header) for header in columns]
    words = re.findall(r"[a-z]+", corner.casefold())
    row_ids = table.ids(corner)
    if set(sites) == set(zones):
        # The ids do not show the direction. Rows are origins, unless the corner says zone.
        zones_down = next((w for w in words if w in ("zone", "site", "from")), "") == "zone"
    else:
        fit = [
            (locate(row_ids, down) >= 0).sum() + (locate(names, across) >= 0).sum()
            for down, across in ((sites, zones), (zones, sites))
        ]
        zones_down = fit[1] > fit[0]
    down, across = (zones, sites) if zones_down else (sites, zones)
    down_noun, across_noun = ("zone", "site") if zones_down else ("site", "zone")
    rows = table.positions(corner, down, down_noun)
    scale = next((headers.SECONDS_IN_TIME[w] for w in words if w in headers.SECONDS_IN_TIME), None)
    repeats = Counter(names)
    seconds = np.full((len(down), len(across)), np.nan)
    for header, name, column in zip(columns, names, locate(names, across), strict=True):
        if column < 0 or repeats[name] > 1:
            cure = unknown(name, across, across_noun) if column < 0 else "It is there twice."
            raise InputError(f"{table.name}: a column is headed {quoted(name)}. {cure}")
        seconds[rows, column] = _times(table, header) * (scale or 1)
    if scale is None and not (seconds[np.isfinite(seconds)] > LONGEST_IN_MINUTES).any():
        log.warning(
            f"{table.name} names no unit, so is read as seconds, though its times are short. "
            'Write "minutes" or "seconds" in its top left cell.'
        )
    return np.ascontiguousarray(seconds.T) if zones_down else seconds


def _are_zones(names: Sequence[str], sites: Sequence[str], zones: Sequence[str]) -> bool:
    return bool((locate(names, zones) >= 0).sum() > (locate(names, sites) >= 0).sum())


def _times(table: Table, header: str) -> Floats:
    times = table.values(header)
    if np.isnan(times).any():
        times[numerals.matches(table.strings(header), UNREACHABLE)] = np.inf
    table.refuse(header, ~(times >= 0), CURE)
    return times
