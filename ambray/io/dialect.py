"""How to read one file, and the logger for what a reader did.

The logger's INFO records say what was read, and `ambray check` shows them. Its warnings say what
had to be assumed, and every command shows them.
"""

import logging
import re
import shlex
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from pydantic import Field

from ambray.io.headers import TimeUnit
from ambray.io.numerals import Mark
from ambray.io.validation import validated
from ambray.model.ids import FORMULA
from ambray.model.section import Section
from ambray.model.settings import Log

log = logging.getLogger("ambray")

MissingPairs = Literal["error", "unreachable"]
IN_TOML = '{key} = "{value}" under [files] in instance.toml'
IN_FRAMES = 'files={{"{key}": "{value}"}}'


@dataclass(frozen=True)
class Dialect:
    """What the user has stated about a file, and what was detected of its format."""

    encoding: str | None = None
    decimal: Mark | None = None
    setting: str = IN_TOML  # see `option`
    crs: str | None = None  # of coordinates that declare none
    columns: Mapping[str, str] = field(default_factory=dict)  # headers by keys such as "sites.id"
    travel_unit: TimeUnit | None = None
    missing_pairs: MissingPairs = "error"
    table: str = ""  # which table the file is, such as "sites"
    point_is_usual: bool = True  # False in a file of semicolons, where 1.500 may be 1500
    unescapes_formulas: bool = False  # whether '=A1 stands for the text =A1

    def option(self, key: str, value: str) -> str:
        """How this user sets an option. `setting` is a template of {key}, {flag} and {value}."""
        return self.setting.format(key=key, flag=key.replace("_", "-"), value=value)

    @property
    def crs_option(self) -> str:
        """An example of how this user names a coordinate system."""
        return self.option("crs", "EPSG:25832")

    def column_option(self, role: str, header: str) -> str:
        """How this user names the column that has a role in this table."""
        key = f"{self.table}.{role}" if self.table else role
        if self.setting.startswith("--"):
            return f"--column {as_argument(f'{key}={header}')}"
        if self.setting == IN_FRAMES:
            return f'files={{"columns": {{"{self.table}": {{"{role}": "{header}"}}}}}}'
        if "instance.toml" not in self.setting:
            return f'columns={{"{key}": "{header}"}}'
        return self.option(f"columns.{key}", header)

    def where_option(self, condition: str) -> str:
        """How this user filters a log's rows."""
        if self.setting.startswith("--") or "instance.toml" in self.setting:
            return f"--where {as_argument(condition)}"
        return f"where={condition!r}"

    def cleaned(self, text: str) -> str:
        """Normalise Unicode, and remove a spreadsheet's escapes, as in '=A1 and ="007"."""
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
        if self.unescapes_formulas and text.startswith("'") and FORMULA.match(text):
            return text[1:]
        if self.unescapes_formulas and re.fullmatch(r'="[\d.]+"', text):
            return text[2:-1]
        return text


def as_argument(text: str) -> str:
    """Quote a user's text so that a shell passes it on unchanged."""
    if re.fullmatch(r"[\w.,=-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\]|!(?!=)', text) else f'"{text}"'


class FileSettings(Section):
    """The [files] table of instance.toml, which says how to read the tables. It is not saved."""

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    crs: str | None = None
    columns: dict[Literal["zones", "sites", "hospitals", "travel"], dict[str, str]] = Field({})
    travel_unit: TimeUnit | None = None
    missing_pairs: MissingPairs = "error"

    def dialect(self, setting: str = IN_TOML) -> Dialect:
        columns = {
            f"{table}.{role}": header
            for table, headers in self.columns.items()
            for role, header in headers.items()
        }
        return Dialect(**self.model_dump(exclude={"columns"}), columns=columns, setting=setting)


def listed_dialect(how: Log, setting: str, travel_unit: str | None, missing_pairs: str) -> Dialect:
    """How to read the zones, sites, hospitals and travel times that come with a log."""
    columns: dict[str, dict[str, str]] = {}
    for key, header in how.columns.items():
        table, dot, role = key.partition(".")
        if dot:
            columns.setdefault(table, {})[role] = header
    stated = how.model_dump(include={"encoding", "decimal", "crs"})
    stated |= {"columns": columns, "travel_unit": travel_unit, "missing_pairs": missing_pairs}
    return validated(FileSettings, stated, lambda _: "fit").dialect(setting)
