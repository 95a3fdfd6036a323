"""A user's table. Reading a column validates it, and an error names the row."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ambray.arrays import Bools, Floats, Ints
from ambray.errors import InputError
from ambray.io import numerals
from ambray.io.dialect import Dialect, log
from ambray.io.headers import KNOWN, plain
from ambray.io.numerals import Mark, to_numpy
from ambray.model.ids import ROUNDED, locate, quoted, respelling_note, unknown
from ambray.model.wording import counted, listed, suggestion

TOTAL = re.compile(r"(grand )?(totals?|totaal|totale|sum|summe|gesamt):?", re.IGNORECASE)
LARGEST_COUNT = 10**9
SAMPLE_ROWS = 2000
ROWS_IN_FILE = 2**32  # in a table from several files, each file's row numbers start this far on


@dataclass(frozen=True, eq=False)
class Table:
    """Columns under their headers as written. An empty cell is null."""

    name: str
    headers: tuple[str, ...]
    columns: tuple[pa.ChunkedArray, ...]
    rows: Ints  # the number that the user sees beside each row
    dialect: Dialect
    title: str = ""  # the text above the header
    declared_crs: str | None = None  # the projected system that a map layer was in
    files: tuple[str, ...] = ()  # their names, if the rows come from several
    used: dict[str, str] = field(default_factory=dict)  # what each column was read as; see `use`

    @classmethod
    def of(
        cls, name: str, data: pa.Table, first_row: int = 1, dialect: Dialect | None = None
    ) -> Self:
        """Trim the cells, and leave out the rows that are empty."""
        headers = tuple(header.strip() for header in data.column_names)
        columns = tuple(map(_trimmed, data.columns))
        rows = np.arange(first_row, first_row + len(data))
        table = cls(name, headers, columns, rows, dialect or Dialect())
        if any(not cells.null_count for cells in columns):
            return table
        filled = np.zeros(len(rows), np.bool_)
        for cells in columns:
            filled |= to_numpy(pc.is_valid(cells), np.bool_)
        return table.where(filled)

    @classmethod
    def joined(cls, parts: Sequence["Table"]) -> "Table":
        """Concatenate a file's blocks of rows, and drop the columns that are unnamed and empty."""
        columns = []
        for at, header in enumerate(parts[0].headers):
            same = [part.columns[at] for part in parts]
            if len({cells.type for cells in same}) > 1:  # from files of different formats
                same = [part.strings(header) for part in parts]
            chunks = [chunk for cells in same for chunk in cells.chunks]
            columns.append(pa.chunked_array(chunks, same[0].type))
        headers = parts[0].headers
        kept = [
            at for at, cells in enumerate(columns) if headers[at] or cells.null_count < len(cells)
        ]
        return replace(
            parts[0],
            headers=tuple(headers[at] for at in kept),
            columns=tuple(columns[at] for at in kept),
            rows=np.concatenate([part.rows for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, keep: Bools) -> Self:
        if keep.all():
            return self
        columns = tuple(cells.filter(keep) for cells in self.columns)
        return replace(self, columns=columns, rows=self.rows[keep])

    def only(self, headers: Iterable[str]) -> Self:
        headers = tuple(dict.fromkeys(headers))
        return replace(self, headers=headers, columns=tuple(map(self.cells, headers)))

    def find(self, names: Iterable[str]) -> str | None:
        """The header that matches the first of these names, ignoring case and punctuation."""
        for name in names:
            found = self._spellings.get(plain(name), [])
            if len(found) > 1:
                raise InputError(
                    f"{self.name} has {len(found)} columns named {quoted(name)}. Keep one of them."
                )
            if found:
                return found[0]
        return None

    def named(self, header: str) -> str:
        """The column that an option names, in any letter case."""
        found = header if header in self.headers else self.find([header])
        if found is None:
            cure = suggestion(header, self.headers)
            raise InputError(f"{self.name} has no column {quoted(header)}. {cure}")
        return found

    def require(self, names: Iterable[str], meaning: str) -> str:
        names = list(names)
        if (header := self.find(names)) is not None:
            return header
        misspelt = self._misspelling(names[0])
        cure = f"Rename {quoted(misspelt)} if it holds" if misspelt else "Add one that holds"
        if self.dialect.table in ("zones", "sites", "hospitals", "travel"):
            meaning += f", or say {self.dialect.column_option(names[0], misspelt or 'HEADER')}"
        raise InputError(
            f'{self.name} has no column "{names[0]}". {cure} {meaning}. '
            f"Its columns are {listed(map(quoted, self.headers)) or 'none'}."
        )

    def optional(self, names: Sequence[str]) -> str | None:
        """Like `find`, but warn of a header that looks like a misspelling of the name."""
        header = self.find(names)
        if header is None and (misspelt := self._misspelling(names[0])):
            log.warning(
                f'{self.name}: column {quoted(misspelt)} is ignored. Did you mean "{names[0]}"?'
            )
        return header

    def use(self, header: str, meaning: str) -> None:
        """Record what a column was read as, for `describe`."""
        self.used[header] = meaning

    def describe(self, noun: str, more: str = "") -> None:
        """Log how many rows were read, what each column was read as, and which were not read."""
        read = [
            f"{quoted(each)} as {self.used[each]}" for each in self.headers if each in self.used
        ]
        unread = [quoted(each) for each in self.headers if each not in self.used]
        rest = f" Not read: {listed(unread)}." if unread else ""
        log.info(
            f"{self.name}: {counted(len(self), noun)}, with {'; '.join(read)}.{rest} {more}".strip()
        )

    def cells(self, header: str) -> pa.ChunkedArray:
        return self.columns[self._position[header]]

    def blank(self, header: str) -> Bools:
        return to_numpy(pc.is_null(self.cells(header)), np.bool_)

    def strings(self, header: str) -> pa.ChunkedArray:
        """A column as text. A whole number has no ".0", whatever type it was stored in."""
        cells = self.cells(header)
        try:
            if (
                pa.types.is_floating(cells.type)
                and pc.all(pc.equal(pc.floor(cells), cells)).as_py()
            ):
                cells = pc.cast(cells, pa.decimal128(38, 0))
            return pc.cast(cells, pa.string())
        except pa.ArrowException:
            raise InputError(
                f"{self.name}: {quoted(header)} holds {cells.type}. Give text or numbers."
            ) from None

    def categories(self, header: str) -> tuple[list[str], Ints]:
        """A column's distinct texts, "" for an empty cell, and each row's position in them."""
        coded = pc.dictionary_encode(self.strings(header), "encode").combine_chunks()
        texts = [self.dialect.cleaned(text or "") for text in coded.dictionary.to_pylist()]
        return texts, to_numpy(pa.chunked_array([coded.indices]), np.int64)

    def texts(self, header: str, cure: str) -> list[str]:
        """A column in which every cell holds one line of text."""
        texts, codes = self.categories(header)
        self.refuse(header, np.array([not text for text in texts], np.bool_)[codes], cure)
        broken = np.array([bool(re.search(r"[\r\n\0]", text)) for text in texts], np.bool_)
        self.refuse(header, broken[codes], "Keep it to one line, and close any open quote.")
        return [texts[code] for code in codes]

    def ids(self, header: str) -> tuple[str, ...]:
        ids = self.texts(header, "Give every row an id.")
        first: dict[str, int] = {}
        for at, each in enumerate(ids):
            if first.setdefault(each, at) != at:
                earlier = self.rows[first[each]]
                cure = unknown(each, (), "") if ROUNDED.fullmatch(each) else "Give each its own."
                raise self.fault(header, at, f"Row {earlier} has that id too. {cure}")
        if len(ids) > 1 and TOTAL.fullmatch(ids[-1]):
            raise self.fault(header, -1, "Remove the row of totals, or give it another id.")
        return tuple(ids)

    def positions(self, header: str, ids: Sequence[str], noun: str) -> Ints:
        """The position of each row's id in `ids`. An unknown id is an error."""
        texts, codes = self.categories(header)
        located = locate(texts, ids)
        if note := respelling_note(texts, located, ids, noun):
            log.warning(f"{self.name}: {note}")
        found = located[codes]
        if (found < 0).any():
            at = int(found.argmin())
            raise self.fault(header, at, unknown(texts[codes[at]], ids, noun))
        return found

    def values(self, header: str, *, small: bool = False) -> Floats:
        """A column as numbers, NaN where it has none. `small` rules out thousands separators."""
        cells = self.cells(header)
        if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
            return to_numpy(pc.cast(cells, pa.float64(), safe=False), np.float64)
        cells = self.strings(header)
        if self.dialect.decimal != "," and (self.dialect.point_is_usual or small):
            try:
                return to_numpy(pc.cast(cells, pa.float64()), np.float64)
            except pa.ArrowInvalid:
                pass
        if not pc.all(pc.string_is_ascii(cells)).as_py():  # such as full-width digits
            cells = pc.utf8_normalize(cells, "NFKC")
        if small:
            return numerals.parse(pc.replace_substring(cells, ",", "."), ".")
        return numerals.parse(cells, self.dialect.decimal or self._mark(header))

    def amounts(self, header: str, cure: str, *, default: float | None = None) -> Floats:
        """Finite numbers from 0 up. An empty cell is the default, where there is one."""
        values = self.values(header)
        if default is not None:
            values[self.blank(header)] = default
        self.refuse(header, ~(np.isfinite(values) & (values >= 0)), cure)
        return values + 0.0  # no negative zero

    def counts(self, header: str, cure: str, *, default: int | None = None) -> Ints:
        values = self.amounts(header, cure, default=default)
        self.refuse(header, (values % 1 != 0) | (values > LARGEST_COUNT), cure)
        return values.astype(np.int64)

    def refuse(self, header: str, wrong: Bools, cure: str) -> None:
        """Raise an InputError for the first row that is `wrong`, if there is one."""
        if wrong.any():
            others = int(wrong.sum()) - 1
            more = f" The same goes for {others:,} more of its rows." if others else ""
            raise self.fault(header, int(wrong.argmax()), cure + more)

    def fault(self, header: str, at: int, cure: str) -> InputError:
        """An error that quotes a cell, with its file, row and column."""
        cell = self.cells(header)[at].as_py()
        content = "empty" if cell is None else quoted(str(cell))
        column = quoted(header)[1:-1] or "the unnamed column"
        file, row = divmod(int(self.rows[at]), ROWS_IN_FILE)
        name = self.files[file] if self.files else self.name
        return InputError(f"{name}, row {row}: {column} is {content}. {cure}")

    def _mark(self, header: str) -> Mark:
        """The decimal mark that this column's cells prove, or else that other columns prove."""
        cells = self.strings(header)
        shown = numerals.proven_marks(cells)
        ambiguous = numerals.ambiguous_cells(cells)
        if not shown and ambiguous.any():
            shown = self._proven_marks
        if len(shown) == 1:
            return next(iter(shown))
        if ambiguous.any():
            cure = "Write it with no mark between the thousands."
            if self.dialect.setting:
                cure = f"Name the decimal mark, as in {self.dialect.option('decimal', ',')}."
            raise self.fault(
                header,
                int(ambiguous.argmax()),
                f"That mark may group thousands or start decimals. {cure}",
            )
        return "." if self.dialect.point_is_usual else ","

    @cached_property
    def _proven_marks(self) -> set[Mark]:
        texts = (cells[:SAMPLE_ROWS] for cells in self.columns if cells.type == pa.string())
        return {mark for cells in texts for mark in numerals.proven_marks(cells)}

    @cached_property
    def _position(self) -> dict[str, int]:
        return {header: at for at, header in reversed(list(enumerate(self.headers)))}

    @cached_property
    def _spellings(self) -> dict[str, list[str]]:
        spellings: dict[str, list[str]] = {}
        for header in self.headers:
            spellings.setdefault(plain(header), []).append(header)
        return spellings

    def _misspelling(self, name: str) -> str | None:
        unknown_names = [spelling for spelling in self._spellings if spelling not in KNOWN]
        close = get_close_matches(plain(name), unknown_names, n=1, cutoff=0.8)
        return self._spellings[close[0]][0] if close else None


def _trimmed(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(cells.type):
        cells = pc.cast(cells, cells.type.value_type)
    if cells.type in (pa.large_string(), pa.string_view(), pa.null()):
        cells = pc.cast(cells, pa.string())
    if cells.type != pa.string():
        return cells
    trimmed = pc.utf8_trim_whitespace(cells)
    length = pc.binary_length(trimmed)
    if pc.min(length).as_py() == 0:
        return pc.if_else(pc.equal(length, 0), None, trimmed)
    return cells if trimmed.equals(cells) else trimmed
