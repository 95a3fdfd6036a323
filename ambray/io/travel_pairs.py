"""The sites and zones in a long table of travel times, which has a row for each pair."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Ints
from ambray.errors import InputError
from ambray.io import headers
from ambray.io.dialect import log
from ambray.io.table import Table
from ambray.model.ids import id_key, locate, quoted

_ARCGIS_NUMBER = re.compile("(origin|destination|facility|incident)o?id")


@dataclass(frozen=True, eq=False)
class Labels:
    """One end of each drive, as the table writes it."""

    header: str
    texts: list[str]
    codes: Ints  # for each row, a position in `texts`


def pair_ends(
    table: Table, sites: Sequence[str], zones: Sequence[str]
) -> tuple[Labels, Labels, bool]:
    """Each row's site and zone, and whether the table's drives run from zones to sites."""
    if (named := _from_arcgis_names(table, sites, zones)) is not None:
        start, end = named
    else:
        start = _labels(table, table.require(headers.ORIGIN, "the id of each pair's site"))
        end = _labels(table, table.require(headers.DESTINATION, "the id of each pair's zone"))
        if _holds_row_numbers(table, start, end, sites, zones):
            log.warning(
                f"{table.name}: {quoted(start.header)} and {quoted(end.header)} are read as row "
                "numbers, so the sites and zones must be in the order that the router had."
            )
            return _by_row(table, start, sites), _by_row(table, end, zones), False
    fit, reversed_fit = (
        coverage(a.texts, sites) + coverage(b.texts, zones) for a, b in ((start, end), (end, start))
    )
    if table.find(headers.SITE) is None and reversed_fit > fit:
        return end, start, True
    return start, end, False


def coverage(texts: Sequence[str], ids: Sequence[str]) -> int:
    """How many of the ids are among the texts."""
    return len(set(locate(texts, ids).tolist()) - {-1})


def _labels(table: Table, header: str) -> Labels:
    return Labels(header, *table.categories(header))


def _is_arcgis(table: Table) -> bool:
    names = [headers.plain(header) for header in table.headers]
    return any(map(_ARCGIS_NUMBER.fullmatch, names)) and any(
        re.match("(?i)total_", header) and header != "total_cost" for header in table.headers
    )


def _from_arcgis_names(
    table: Table, sites: Sequence[str], zones: Sequence[str]
) -> tuple[Labels, Labels] | None:
    """ArcGIS numbers the places itself, and gives their own ids only in a Name such as "N - A"."""
    header = table.find(["name"])
    if header is None or table.find(("site", "site_row")) or table.find(headers.ORIGIN_NAME):
        return None
    if not _is_arcgis(table) and table.find(headers.ORIGIN):
        return None
    names, codes = table.categories(header)
    known = {*sites, *zones}
    keys = set(map(id_key, known))
    halves = [_split_name(name, keys) for name in names]
    ends = []
    for side in (0, 1):
        texts, positions = np.unique([each[side] for each in halves], return_inverse=True)
        ends.append(Labels(header, texts.tolist(), positions[codes]))
    return (
        (ends[0], ends[1])
        if all(coverage(each.texts, [*sites, *zones]) or known & {*each.texts} for each in ends)
        else None
    )


def _split_name(name: str, keys: set[str]) -> tuple[str, str]:
    """An id may itself hold " - ", so the cut is the one that leaves known ids."""
    parts = name.split(" - ")
    cuts = [(" - ".join(parts[:at]), " - ".join(parts[at:])) for at in range(1, max(2, len(parts)))]
    if len(cuts) == 1:
        return cuts[0]
    return max(cuts, key=lambda halves: sum(id_key(each) in keys for each in halves))


def _holds_row_numbers(
    table: Table, start: Labels, end: Labels, sites: Sequence[str], zones: Sequence[str]
) -> bool:
    if start.header == "site_row" or end.header == "zone_row":
        return True
    if not _is_arcgis(table) or not _ARCGIS_NUMBER.fullmatch(headers.plain(start.header)):
        return False
    if not all(text.isdecimal() for text in (*start.texts, *end.texts)):
        return False
    as_ids = np.concatenate([locate(start.texts, sites), locate(end.texts, zones)])
    as_rows = np.array([int(text[:18]) - 1 for text in (*start.texts, *end.texts)])
    counts = np.repeat([len(sites), len(zones)], [len(start.texts), len(end.texts)])
    if (as_ids == as_rows).all() or ((as_rows < 0) | (as_rows >= counts)).any():
        return False
    if (as_ids < 0).any():
        return True
    option = table.dialect.column_option
    raise InputError(
        f"{table.name}: ArcGIS writes row numbers in {quoted(start.header)}, but these could also "
        f"be the ids. If they are row numbers, say {option('site_row', start.header)}. "
        f"If they are ids, say {option('site', start.header)}."
    )


def _by_row(table: Table, labels: Labels, ids: Sequence[str]) -> Labels:
    rows = locate(labels.texts, [str(number + 1) for number in range(len(ids))])
    table.refuse(
        labels.header, rows[labels.codes] < 0, f"Give a row number from 1 to {len(ids):,}."
    )
    return Labels(labels.header, [ids[row] for row in rows], labels.codes)
