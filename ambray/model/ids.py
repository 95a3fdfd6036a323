"""Matches users' ids, and quotes them in messages."""

import json
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ambray.arrays import Ints
from ambray.model.wording import suggestion

# What a spreadsheet would run as a formula. Exports put an apostrophe before it.
FORMULA = re.compile(r"'*[=+\-@]")
MOST_COMPARED = 2000  # ids, in the search for the one that was meant


def quoted(text: str) -> str:
    """A user's text for a message: in quotes, cut short, and with no control character."""
    return json.dumps(text if len(text) <= 60 else text[:57] + "...", ensure_ascii=False)


def locate(texts: Iterable[str], ids: Sequence[str]) -> Ints:
    """Each text's position in `ids`, or -1."""
    # An export that went through another program may still have its apostrophes.
    position = {f"'{each}": at for at, each in enumerate(ids) if FORMULA.match(each)}
    position |= {each: at for at, each in enumerate(ids)}
    return np.array([position.get(text, -1) for text in texts], np.int64)


def unknown(text: str, ids: Sequence[str], noun: str) -> str:
    """Why an id matches nothing, and the cure."""
    if not text:
        return f"Name a {noun}."
    padded = [each for each in ids if each.lstrip("0") == text.lstrip("0")]
    if padded:
        return f"Did you mean {quoted(padded[0])}? Keep ids as text, with their leading zeros."
    return f"The instance has no such {noun}. {suggestion(text, ids[:MOST_COMPARED])}"


def first_repeat(keys: Ints) -> tuple[int, int]:
    """The first position whose key came before, and that earlier position; or -1 twice."""
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first[which] != np.arange(len(keys)))
    return (int(repeats[0]), int(first[which[repeats[0]]])) if len(repeats) else (-1, -1)
