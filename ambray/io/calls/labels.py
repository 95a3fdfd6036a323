"""A log's columns of ids and names, with their spellings merged and their placeholders blank."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ambray.arrays import Ints
from ambray.io.numerals import matches, to_numpy
from ambray.io.table import Table
from ambray.model.ids import (
    MISSING,
    ROUNDED,
    id_key,
    is_placeholder,
    locate,
    merge_spellings,
    quoted,
    respelling_note,
    unknown,
)
from ambray.model.places import Places
from ambray.model.wording import counted, listed

Coded = tuple[list[str], Ints]  # distinct texts, and each row's position in them


def labels(table: Table, header: str | None, remarks: list[str]) -> Coded | None:
    """A column such as the priority. The text "" stands for none."""
    if header is None:
        return None
    texts, codes = table.categories(header)
    texts = ["" if is_placeholder(text) else text for text in texts]
    texts, codes, note = merge_spellings(texts, codes)
    if note:
        remarks.append(f"In {quoted(header)}, {note}")
    return texts, codes


def zone_labels(
    table: Table, header: str | None, zones: Places | None, remarks: list[str]
) -> Coded | None:
    """The calls' zones, spelt as the listed `zones` are, if there are any."""
    if header is None:
        return None
    texts, codes = table.categories(header)
    ids = () if zones is None else zones.ids
    found, keys = locate(texts, ids), set(map(id_key, ids))
    for at in np.flatnonzero(found < 0).tolist():
        if ROUNDED.fullmatch(texts[at]) or id_key(texts[at]) in keys:
            raise table.fault(header, int((codes == at).argmax()), unknown(texts[at], ids, "zone"))
    if zones is None:
        return labels(table, header, remarks)
    if note := respelling_note(texts, found, ids, "zone"):
        remarks.append(f"In {quoted(header)}, {note}")
    texts = [
        ids[at] if at >= 0 else "" if is_placeholder(text) else text
        for text, at in zip(texts, found.tolist(), strict=True)
    ]
    commonest = np.argsort(-np.bincount(codes), kind="stable").tolist()
    if strange := [texts[at] for at in commonest if found[at] < 0 and texts[at]]:
        remarks.append(
            f"{quoted(header)} has {counted(len(strange), 'id')} that no zone has: "
            f"{listed(map(quoted, strange), 4)}. Add such zones, or correct their spelling."
        )
    distinct, position = np.unique(texts, return_inverse=True)
    return distinct.tolist(), position[codes]


def call_ids(table: Table, header: str | None, remarks: list[str]) -> Ints | None:
    """Equal numbers for equal ids, and -1 for none. Millions of ids never become Python texts."""
    if header is None:
        return None
    coded = pc.dictionary_encode(table.strings(header))
    indices = pa.chunked_array([each.indices.fill_null(-1) for each in coded.chunks])
    codes = to_numpy(indices, np.int64)
    ids = coded.chunks[-1].dictionary
    shared = np.flatnonzero(np.bincount(codes + 1)[1:] > 1)
    texts = pa.chunked_array([ids.take(shared)])
    rounded = matches(texts, f"^{ROUNDED.pattern}$")
    if rounded.any():
        remarks.append(
            f"A spreadsheet has rounded ids in {quoted(header)}, as to "
            f"{quoted(texts[int(rounded.argmax())].as_py())}. Where it has, rows with the same "
            "time and place are one call."
        )
    is_void = np.zeros(len(ids) + 1, np.bool_)
    is_void[shared] = rounded | matches(texts, rf"^({MISSING.pattern}|na|none|unknown|[-?.]+)$")
    return np.where(is_void[codes], -1, codes)
