"""Walker's alias method: a weighted choice among any number of zones in constant time."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats
from ambray.compiled import kernel


def choose(weights: Floats, uniform: Floats) -> NDArray[np.int32]:
    """Turn each number in [0, 1) into a position, with chances in proportion to `weights`."""
    chosen = np.empty(len(uniform), np.int32)
    _look_up(*_table(weights.astype(np.float64).tobytes()), uniform, chosen)
    return chosen


@lru_cache(maxsize=8)
def _table(weights: bytes) -> tuple[Floats, NDArray[np.int32]]:
    """Fill equal columns, each with its own outcome below a cut and one other above it."""
    height = np.frombuffer(weights)
    height = height * (len(height) / height.sum())
    cut = np.where(height > 0, 1.0, 0.0)
    other = np.full(len(height), height.argmax(), np.int32)
    short, tall = np.flatnonzero(height < 1).tolist(), np.flatnonzero(height >= 1).tolist()
    while short and tall:
        column, donor = short.pop(), tall[-1]
        cut[column], other[column] = height[column], donor
        height[donor] -= 1 - height[column]
        if height[donor] < 1:
            short.append(tall.pop())
    columns = np.arange(len(cut), dtype=np.int32)
    return cut, np.column_stack([columns, other]).ravel()


@kernel
def _look_up(
    cut: Floats, outcomes: NDArray[np.int32], uniform: Floats, chosen: NDArray[np.int32]
) -> None:
    for draw in range(len(uniform)):
        point = uniform[draw] * len(cut)
        column = np.uint32(point)
        # An index, not a branch: the processor cannot predict a coin toss.
        chosen[draw] = outcomes[np.uint32(2 * column + (point - column >= cut[column]))]
