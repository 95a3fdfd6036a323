"""TOML as people save it, with errors that name the line."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from ambray.errors import InputError
from ambray.io.dialect import Dialect
from ambray.io.text import first_bytes, opened
from ambray.io.validation import Key, Model, validated
from ambray.model.ids import quoted
from ambray.model.limits import MOST_TOML_BYTES


@dataclass(frozen=True)
class TomlFile:
    """A parsed file, with its lines so that errors can give line numbers."""

    path: Path
    lines: list[str]
    content: dict[str, Any]

    def validated(self, model: type[Model]) -> Model:
        return validated(model, self.content, self.where)

    def where(self, key: Key) -> str:
        """Write "job.toml, line 4" for a key, or for the nearest table that holds it."""
        found = self._line_of_keys()
        for length in range(len(key), 0, -1):
            if key[:length] in found:
                return f"{self.path}, line {found[key[:length]]}"
        return str(self.path)

    def _line_of_keys(self) -> dict[Key, int]:
        found: dict[Key, int] = {}
        table: Key = ()
        for number, line in enumerate(self.lines, 1):
            if heading := re.match(r"\s*(\[\[?)\s*([\w.-]+)\s*\]", line):
                table = tuple(heading[2].split("."))
                found.setdefault(table, number)
                if heading[1] == "[[":
                    table = (*table, next(n for n in range(number) if (*table, n) not in found))
                    found[table] = number
            elif assignment := re.match(r'\s*"?([\w-]+)"?\s*[=.]', line):
                found.setdefault((*table, assignment[1]), number)
        return found


def read_toml(path: Path) -> TomlFile:
    first_bytes(path, MOST_TOML_BYTES, "Is it the right file?")
    with opened(path, Dialect(setting="")) as file:
        lines = file.read().strip("\ufeff\x1a").split("\n")
    try:
        return TomlFile(path, lines, tomllib.loads("\n".join(lines)))
    except (ValueError, RecursionError) as error:
        reason, _, position = str(error).partition(" (at ")
        number = int(found[1]) if (found := re.match(r"line (\d+)", position)) else len(lines)
        line = lines[number - 1].strip()
        raise InputError(
            f"{path}, line {number}: {quoted(line)} is not valid TOML ({reason}). {_cure(line)}"
        ) from None


def as_toml(content: dict[str, Any]) -> str:
    """Lay TOML out for editing: a heading for each table of a list, and numbers twelve a line."""
    lists = {key: value for key, value in content.items() if isinstance(value, list)}
    text = tomli_w.dumps({key: value for key, value in content.items() if key not in lists})
    text += "".join(f"\n[[{key}]]\n{tomli_w.dumps(each)}" for key in lists for each in lists[key])
    return re.sub(
        r"(?m)(?:^    [\d.e+-]+,\n){2,12}", lambda run: f"    {' '.join(run[0].split())}\n", text
    )


def _cure(line: str) -> str:
    if "\\" in line:
        return "Write a path with / between its parts, or in 'single quotes'."
    if "\xa0" in line:
        return "It holds a no-break space. Type its spaces again."
    if re.search(r"=\s*\d+,\d", line):
        return "Write numbers with a decimal point."
    return 'Write each key once, as key = value, with text in "straight quotes".'
