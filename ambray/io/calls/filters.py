"""The conditions that choose a log's rows, such as "Unit Type=MEDIC,ALS*" or "Priority!=9"."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import translate
from typing import Self

import numpy as np

from ambray.arrays import Bools
from ambray.errors import InputError
from ambray.io.table import Table
from ambray.model.ids import MOST_COMPARED, id_key, quoted
from ambray.model.wording import suggestion

MOST_COMMAS = 8  # in one value


def parse_where(conditions: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Read "COLUMN=A,B". Conditions on one column add to its values. != gives the key "COLUMN!"."""
    where: dict[str, tuple[str, ...]] = {}
    for condition in conditions:
        column, equals, values = condition.partition("=")
        if not equals or not column.strip(" !"):
            raise InputError(
                f'--where is {quoted(condition)}. Write it as "COLUMN=A,B" or "COLUMN!=A,B".'
            )
        where[column.strip()] = (*where.get(column.strip(), ()), *values.split(","))
    return where


@dataclass
class RowFilter:
    """One column's condition, and the values that it has met so far."""

    header: str
    values: tuple[str, ...]
    negated: bool
    seen: dict[str, bool] = field(default_factory=dict)  # whether each text matches

    @classmethod
    def all_of(cls, table: Table, where: Mapping[str, Sequence[str]]) -> list[Self]:
        filters = []
        for key, values in where.items():
            negated = key.endswith("!") and key not in table.headers
            header = table.named(key[:-1].strip() if negated else key)
            filters.append(cls(header, tuple(values), negated))
        return filters

    def passes(self, table: Table) -> Bools:
        texts, codes = table.categories(self.header)
        new = [text for text in texts if text not in self.seen]
        self.seen |= zip(new, _matching(new, _with_commas(self.values)), strict=True)
        return np.array([self.seen[text] != self.negated for text in texts], np.bool_)[codes]

    def remarks(self) -> list[str]:
        """A sentence for each value that no row has."""
        matched = [text for text, matches in self.seen.items() if matches]
        parts = [part for text in matched if "," in text for part in text.split(",")]
        remarks = []
        for value in self.values:
            if not any(_matching(matched + parts, [value])):
                wider = [
                    each
                    for each in (f"{value}*", f"*{value}*")
                    if any(_matching([*self.seen], [each]))
                ]
                cure = suggestion(value, wider[:1] or sorted(self.seen)[:MOST_COMPARED])
                remarks.append(f"No row has {quoted(value)} as its {self.header}. {cure}")
        return remarks


def _with_commas(values: Sequence[str]) -> list[str]:
    """The values, and their runs too, since a value that holds a comma has been split at it."""
    spans = ((at, at + more + 1) for at in range(len(values)) for more in range(MOST_COMMAS))
    return [",".join(values[start:end]) for start, end in spans if end <= len(values)]


def _matching(texts: Sequence[str], values: Sequence[str]) -> list[bool]:
    """Which texts spell one of the values. In a value, * is any text and ? any character."""
    keys = set(map(id_key, values))
    patterns = [translate(key.replace("[", "[[]")) for key in keys if re.search(r"\*|.\?|\?.", key)]
    is_like = re.compile("|".join(patterns) or "(?!)").match
    return [
        id_key(text) in keys or bool(text and (is_like(id_key(text)) or is_like(text.casefold())))
        for text in texts
    ]
