"""Warns of a log in which fire engines or cars would count as ambulances."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pyarrow as pa

from ambray.arrays import Bools, Floats, Ints
from ambray.io.calls.roles import named
from ambray.io.dialect import Dialect
from ambray.io.table import SAMPLE_ROWS, Table
from ambray.model.ids import quoted
from ambray.model.wording import listed

FEWEST_ROWS = 8  # of a type, to say that it never transports
RARELY = 0.25  # as a share of how often the type that transports most does
MOST_TYPES = 40
_TYPE_NAMES = (
    "^(unit|vehicle|apparatus|resource|vector|appliance|responder)(type|class|kind|category)",
    "^(type|kind)of(unit|vehicle|apparatus|resource)",
)
_ENGINE = re.compile("(fire )?(engine|truck|ladder|pumper|pump)", re.IGNORECASE)
_AMBULANCE = re.compile(r"medic|amb|\b[ab]ls\b|ems|rtw|ktw|private", re.IGNORECASE)


def type_column(table: Table) -> str | None:
    """A column that is named for the units' types, or whose first rows show that it has them."""
    for header in named(table.headers, ["type|kind|class|apparatus|resource"]):
        if named([header], _TYPE_NAMES):
            return header
        if table.cells(header).type == pa.string():
            texts = table.cells(header)[:SAMPLE_ROWS].drop_null().unique().to_pylist()
            if any(map(_ENGINE.fullmatch, texts)) and any(map(_AMBULANCE.search, texts)):
                return header
    return None


def mixed_types(
    header: str,
    labels: tuple[list[str], Ints],
    after_s: Mapping[str, Floats],
    kept: Bools,
    dialect: Dialect,
    *,
    by_prefix: bool,
) -> list[str]:
    """A remark with the filter to use. `labels` are types, or `by_prefix` ids such as E12."""
    texts, codes = labels
    if by_prefix:
        texts = [re.sub(r"[\W_]*\d.*", "", text) for text in texts]
    types, of_text = np.unique(texts, return_inverse=True)
    carried = np.zeros(len(kept), np.bool_)
    for role in {"transport", "at_hospital"} & after_s.keys():
        carried |= ~np.isnan(after_s[role])
    rows, transports = (
        np.bincount(of_text, np.bincount(codes[which], minlength=len(texts)), len(types))
        for which in (kept, kept & carried)
    )
    present = (rows > 0) & (types != "")
    if not 1 < present.sum() <= MOST_TYPES:
        return []
    if transports.any():
        # A supervisor's car may follow an ambulance to hospital now and then.
        share = transports / np.maximum(rows, FEWEST_ROWS)
        carriers = present & (share > RARELY * share[present].max())
        others = present & ~carriers & (rows >= FEWEST_ROWS)
        evidence = "rarely transports" if transports[others].any() else "never transports"
    else:
        carriers = present & [bool(_AMBULANCE.search(each)) for each in types]
        others, evidence = present & ~carriers, "may be no ambulance"
    if not others.any() or (not carriers.any() and (by_prefix or transports.any())):
        return []
    keep, drop = types[carriers].tolist() or ["TYPE"], types[others].tolist()
    return [
        f"Warning: {quoted(header)} shows several types of unit, and all count as ambulances. "
        f"A unit of type {listed(map(quoted, drop))} {evidence}. To leave out those "
        f"{rows[others].sum():,.0f} rows, say "
        f"{dialect.where_option(_condition(header, keep, drop, by_prefix))}."
    ]


def _condition(header: str, keep: Collection[str], drop: Collection[str], by_prefix: bool) -> str:
    if not by_prefix:
        return f"{header}={','.join(keep)}"
    if any(other.startswith(each) for each in keep for other in drop):
        return f"{header}!={','.join(f'{each}*' for each in drop)}"
    return f"{header}={','.join(f'{each}*' for each in keep)}"
