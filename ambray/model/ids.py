"""Matches users' ids, and quotes them in messages.

Spreadsheets and databases respell ids: 0901 becomes 901 or 901.0, and West becomes WEST. An exact
match always wins. Otherwise a text matches an id if it is a respelling of that id and of no other.
"""

import json
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from ambray.arrays import Ints
from ambray.model.wording import counted, suggestion

# What a spreadsheet would run as a formula. Exports put an apostrophe before it.
FORMULA = re.compile(r"'*[=+\-@]")
ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d", re.IGNORECASE)  # a long number, as Excel saves it
MISSING = re.compile(r"[(<\[]?(null|nan|#?n/a|\\n|#ref!|#value!|blank)[)>\]]?", re.IGNORECASE)
MOST_COMPARED = 2000  # ids, in the search for the one that was meant
_MAYBE_MISSING = frozenset(("", "na", "<na>", "none", "nil", "-", "--", "?", "."))


def quoted(text: str) -> str:
    """A user's text for a message: in quotes, cut short, and with no control character."""
    return json.dumps(text if len(text) <= 60 else text[:57] + "...", ensure_ascii=False)


def is_placeholder(text: str) -> bool:
    """Whether a cell such as NULL stands for no value."""
    return text.casefold() in _MAYBE_MISSING or bool(MISSING.fullmatch(text))


def id_key(text: str) -> str:
    """What all the spellings of one id have in common."""
    words = unicodedata.normalize("NFKC", text).casefold().split()
    key = re.sub(r"(?<=[^\W\d])\.$", "", re.sub(r" ?, ?", ",", " ".join(words)).lstrip("'"))
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", key):
        return key.replace(",", "")
    if number := re.fullmatch(r"0*(\d+?)(?:[.,](\d*?)0*)?", key):
        return f"{number[1]}.{number[2]}" if number[2] else number[1]
    return key


def locate(texts: Iterable[str], ids: Sequence[str]) -> Ints:
    """Each text's position in `ids`, or -1 if it matches none or several."""
    texts = list(texts)
    # An export that went through another program may still have its apostrophes.
    exact = {f"'{each}": at for at, each in enumerate(ids) if FORMULA.match(each)}
    exact |= {each: at for at, each in enumerate(ids)}
    found = np.array([exact.get(text, -1) for text in texts], np.int64)
    if len(missed := np.flatnonzero(found < 0)):
        by_key: dict[str, int] = {}
        for at, key in enumerate(map(id_key, ids)):
            by_key[key] = -1 if key in by_key else at
        found[missed] = [by_key.get(id_key(texts[at]), -1) for at in missed]
    return found


def respelling_note(texts: Sequence[str], found: Ints, ids: Sequence[str], noun: str) -> str | None:
    """A sentence on the texts that `locate` matched to an id with another spelling."""
    pairs = [
        (text, ids[at])
        for text, at in zip(texts, found.tolist(), strict=True)
        if at >= 0 and ids[at] not in (text, text[1:])
    ]
    if not pairs:
        return None
    more = f", and likewise {counted(len(pairs) - 1, 'other id')}" if len(pairs) > 1 else ""
    return f"{quoted(pairs[0][0])} is taken to be the {noun} {quoted(pairs[0][1])}{more}."


def merge_spellings(texts: Sequence[str], codes: Ints) -> tuple[list[str], Ints, str | None]:
    """Give each coded text its most frequent spelling. The note says what was merged."""
    counts = np.bincount(codes, minlength=len(texts))
    usual: dict[str, str] = {}
    for at in np.argsort(-counts, kind="stable"):
        usual.setdefault(id_key(texts[at]), texts[at])
    spellings = [usual[id_key(text)] for text in texts]
    merged = list(dict.fromkeys(spellings))
    changed = [(old, new) for old, new in zip(texts, spellings, strict=True) if old != new]
    note = changed and f"{quoted(changed[0][0])} and {quoted(changed[0][1])} are taken to be one."
    return (
        merged,
        codes if len(merged) == len(texts) else locate(spellings, merged)[codes],
        note or None,
    )


def rejoin(parts: Sequence[str], ids: Sequence[str]) -> list[str]:
    """Undo the splitting of a list at its commas, where the commas lay inside an id."""
    if set(parts) <= set(ids):
        return list(parts)
    with_commas = {id_key(each): each for each in ids if "," in each}
    joined, start = [], 0
    while start < len(parts):
        ends = range(min(len(parts), start + 8), start + 1, -1)
        end = next((end for end in ends if id_key(",".join(parts[start:end])) in with_commas), 0)
        joined.append(with_commas[id_key(",".join(parts[start:end]))] if end else parts[start])
        start = end or start + 1
    return joined


def unknown(text: str, ids: Sequence[str], noun: str) -> str:
    """Why an id matches nothing, and the cure."""
    if not text or MISSING.fullmatch(text):
        return f"Name a {noun}."
    if ROUNDED.fullmatch(text):
        return "A spreadsheet has rounded that id. Export the table again, with ids as text."
    if alike := [each for each in ids if id_key(each) == id_key(text)]:
        return (
            f"It could be {' or '.join(map(quoted, alike[:4]))}. Spell it exactly as one of them."
        )
    return f"The instance has no such {noun}. {suggestion(text, ids[:MOST_COMPARED])}"


def first_repeat(keys: Ints) -> tuple[int, int]:
    """The first position whose key came before, and that earlier position; or -1 twice."""
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first[which] != np.arange(len(keys)))
    return (int(repeats[0]), int(first[which[repeats[0]]])) if len(repeats) else (-1, -1)
