"""The columns that the tables of plans, rosters and posting lists have in common."""

import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ambray.arrays import Ints
from ambray.io import headers
from ambray.io.table import Table
from ambray.io.typed_times import minutes_of_day
from ambray.model.ids import first_repeat, locate
from ambray.model.wording import listed

MOST_AMBULANCES = 100_000


def named(names: Sequence[str], positions: Ints) -> pa.Array:
    return pa.array(list(names), pa.string()).take(positions)


def counts_in(table: Table, header: str) -> Ints:
    counts = table.counts(header, "Give a whole number from 0 up.")
    cure = f"A plan holds at most {MOST_AMBULANCES:,} ambulances."
    table.refuse(header, counts.cumsum() > MOST_AMBULANCES, cure)
    return counts


def tiers_in(
    table: Table, known: Sequence[str], owner: str = "the instance"
) -> tuple[tuple[str, ...], Ints]:
    header = table.find(headers.TIER if known else headers.TIER[:1])
    if header is None or table.blank(header).all():
        return (), np.zeros(len(table), np.int64)
    table.use(header, "tier")
    return tuple(known), _among(table, header, table.texts(header, "Name a tier."), known, owner)


def periods_in(
    table: Table, known: Sequence[str], owner: str = "the instance"
) -> tuple[tuple[str, ...], Ints]:
    header = table.find(headers.PERIOD if known else headers.PERIOD[:1])
    if header is None or table.blank(header).all():
        return (), np.zeros(len(table), np.int64)
    starts = [_as_start(text) for text in table.texts(header, "Give the period's start.")]
    return tuple(known), _among(table, header, starts, known, owner)


def refuse_repeats(table: Table, header: str, keys: Ints) -> None:
    at, earlier = first_repeat(keys)
    if at >= 0:
        raise table.fault(header, at, f"Row {table.rows[earlier]} has it too. Keep one of them.")


def refuse_crowding(table: Table, header: str, at_once: Ints, room: Ints) -> None:
    """Both arrays are by row: the ambulances at the row's site, and that site's capacity."""
    if (at_once > room).any():
        at = int((at_once > room).argmax())
        cure = f"It has room for {room[at]}. Move some ambulances away."
        raise table.fault(header, at, f"{cure} Or raise its capacity in sites.csv.")


def _as_start(text: str) -> str:
    minutes = minutes_of_day(text)
    return text if math.isnan(minutes) else f"{minutes // 60:02.0f}:{minutes % 60:02.0f}"


def _among(table: Table, header: str, texts: list[str], known: Sequence[str], owner: str) -> Ints:
    found = locate(texts, known)
    cure = f"Those of {owner} are {listed(known, 24)}."
    table.refuse(header, found < 0, cure if known else f"Remove the column: {owner} has none.")
    return found
