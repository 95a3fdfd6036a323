"""Numbers as people write them: with a decimal point or comma, and with grouped thousands."""

from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike, NDArray

from ambray.arrays import Bools, Floats

Mark = Literal[".", ","]
MARKS: tuple[Mark, Mark] = (".", ",")


def to_numpy(cells: pa.ChunkedArray, dtype: DTypeLike) -> NDArray[Any]:
    """A writable copy. Arrow's own `to_numpy` loads pandas, which doubles a refusal's time."""
    if cells.null_count or not len(cells):
        return np.array(cells.to_numpy(), dtype)
    if cells.type == pa.bool_():
        cells = pc.cast(cells, pa.uint8())
    chunks = [np.from_dlpack(chunk) for chunk in cells.chunks if len(chunk)]
    return np.concatenate(chunks, dtype=dtype, casting="unsafe")


def matches(cells: pa.ChunkedArray, pattern: str) -> Bools:
    """Which cells a regular expression is found in. An empty cell matches nothing."""
    found = pc.match_substring_regex(cells, pattern, ignore_case=True)
    return to_numpy(pc.and_kleene(found, pc.is_valid(found)), np.bool_)


def proven_marks(cells: pa.ChunkedArray) -> set[Mark]:
    """The decimal marks that some cell proves: "1,5" proves the comma, and "1,500" nothing."""
    point, comma = (matches(cells, _grammar(mark)) for mark in MARKS)
    proofs = ((point & ~comma).any(), (comma & ~point).any())
    return {mark for mark, proved in zip(MARKS, proofs, strict=True) if proved}


def ambiguous_cells(cells: pa.ChunkedArray) -> Bools:
    """The cells, such as "1,500", whose value depends on the decimal mark."""
    return matches(cells, r"^[+\-−]?[1-9]\d{0,2}[.,]\d{3}$")


def parse(cells: pa.ChunkedArray, mark: Mark) -> Floats:
    """The cells' values, with NaN for whatever is not a number."""
    valid = matches(cells, _grammar(mark))
    digits = pc.replace_substring_regex(cells.filter(valid), _grouping(mark), "")
    digits = pc.replace_substring(pc.replace_substring(digits, mark, "."), "−", "-")
    values = np.full(len(cells), np.nan)
    values[valid] = pc.cast(digits, pa.float64()).to_numpy()
    return values


def clock_seconds(cells: pa.ChunkedArray) -> Floats:
    """Durations that are written as h:mm:ss, with NaN for other cells."""
    parts = pc.extract_regex(
        cells, r"^(?:0 days )?(?P<h>\d{1,3}):(?P<m>[0-5]\d):(?P<s>[0-5]\d(?:\.\d+)?)$"
    )
    hours, minutes, seconds = (
        to_numpy(pc.cast(pc.struct_field(parts, at), pa.float64()), np.float64) for at in range(3)
    )
    return 3600 * hours + 60 * minutes + seconds


def _grouping(mark: Mark) -> str:
    return f"[{',' if mark == '.' else '.'}'’ \u00a0\u202f\u2009]"


def _grammar(mark: Mark) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}({_grouping(mark)}\d{{3}})+)"
    return rf"^[+\-−]?({whole}([{mark}]\d*)?|[{mark}]\d+)(e[+\-]?\d+)?$"
