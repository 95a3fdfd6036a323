"""The roles that a log's columns can have, and the record of which column has which."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from ambray.errors import InputError
from ambray.io.headers import plain
from ambray.io.numerals import matches
from ambray.io.table import SAMPLE_ROWS, Table
from ambray.model.ids import quoted
from ambray.model.wording import listed, suggestion

OVERRIDE = "Name a column with --column ROLE=HEADER, or in Python with `columns`."

# In the order in which they happen.
TIMES = ("received", "dispatched", "en_route", "on_scene", "transport", "at_hospital", "available")
# Each duration, with the steps that it lies between. Its role adds a unit, as in busy_minutes.
SPANS = {
    "handling": ("received", "dispatched"),
    "turnout": ("dispatched", "en_route"),
    "response": ("received", "on_scene"),
    "approach": ("dispatched", "on_scene"),
    "travel": ("en_route", "on_scene"),
    "scene": ("on_scene", "transport"),
    "transport": ("transport", "at_hospital"),
    "busy": ("dispatched", "available"),
    "total": ("received", "available"),
    "handover": ("at_hospital", "available"),
}
UNITS_S = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86_400.0, "ms": 0.001}
DURATIONS = tuple(f"{span}_{unit}" for span in SPANS for unit in UNITS_S)
PLACE_ROLES = (("lon", "lat"), ("x", "y"), ("location",))
ROLES = (
    *("call", "unit", "station", "date", "am_pm", *TIMES),
    *("priority", "location", "lon", "lat", "x", "y", "zone", *DURATIONS),
)


class ColumnChoice:
    """The roles given out so far, with a sample of the log's rows to test each guess on."""

    def __init__(self, table: Table, stated: Mapping[str, str]) -> None:
        """A role that is stated as "" is left unfilled. One such as sites.id is not the log's."""
        # A random sample, because a regular one could pick the same unit of every call.
        share = SAMPLE_ROWS / len(table)
        self.sample = table.where(np.random.default_rng(0).random(len(table)) < share)
        self.stated = {role: header for role, header in stated.items() if "." not in role}
        for role in self.stated.keys() - set(ROLES):
            raise InputError(
                f"No column of a log has the role {quoted(role)}. {suggestion(role, ROLES)}"
            )
        self.columns = {role: table.named(each) for role, each in self.stated.items() if each}
        self.remarks: list[str] = []
        self.filled: dict[str, pa.ChunkedArray] = {}  # each column's sample, without empty cells
        for header in table.headers:
            with suppress(InputError):  # a column of lists or of bytes can have no role
                cells = self.sample.strings(header).drop_null()
                # A column that is rarely filled may have nothing in the sample.
                self.filled[header] = cells or table.strings(header).drop_null()[:SAMPLE_ROWS]

    @property
    def free(self) -> list[str]:
        """The columns that hold something and have no role yet."""
        taken = set(self.columns.values())
        return [each for each, cells in self.filled.items() if len(cells) and each not in taken]

    def mostly(self, header: str, pattern: str) -> bool:
        """Whether most cells match. Those with no digit but 0, such as NULL, do not count."""
        cells = self.filled[header]
        counted = matches(cells, "[1-9]")
        return bool(2 * (matches(cells, pattern) & counted).sum() > counted.sum())

    def distinct(self, header: str) -> int:
        return len(self.filled[header].unique())

    def option(self, role: str, header: str) -> str:
        return self.sample.dialect.column_option(role, header)

    def give(self, role: str, candidates: Sequence[str]) -> None:
        """Give the role to the first candidate, and name those that hold something else."""
        if not candidates:
            return
        best = self.columns[role] = candidates[0]
        if rivals := [each for each in candidates if self.filled[each] != self.filled[best]]:
            self.remarks.append(
                f"{quoted(best)} is read as {role}, though {listed(map(quoted, rivals), 4)} could "
                f"be too. To change that, say {self.option(role, rivals[0])}."
            )

    def doubt(self, role: str, header: str, evidence: str) -> InputError:
        """The error for a guess that the column's content contradicts."""
        return InputError(
            f"{self.sample.name}: {quoted(header)} was taken as {role}, but {evidence}. Check the "
            f"columns: name the right one with {self.option(role, 'HEADER')}, "
            f"or do without one with "
            f"{self.option(role, '')}. If it is right, say {self.option(role, header)}."
        )


def named(headers: Iterable[str], patterns: Sequence[str]) -> list[str]:
    """The headers whose plain form has one of the patterns, those of the first pattern first."""
    headers = list(headers)
    found = (each for pattern in patterns for each in headers if re.search(pattern, plain(each)))
    return list(dict.fromkeys(found))
