"""A table's text format, and the logger for what a reader had to assume."""

import logging
import re
import unicodedata
from dataclasses import dataclass

from ambray.io.numerals import Mark
from ambray.model.ids import FORMULA

log = logging.getLogger("ambray")


@dataclass(frozen=True)
class Dialect:
    """A file's encoding and number format, as the user stated them or as they were detected."""

    encoding: str | None = None
    decimal: Mark | None = None
    setting: str = '{key} = "{value}" under [files] in instance.toml'  # see `option`
    point_is_usual: bool = True  # False in a file of semicolons, where 1.500 may be 1500
    unescapes_formulas: bool = False  # whether '=A1 stands for the text =A1

    def option(self, key: str, value: str) -> str:
        """How this user sets an option. `setting` is a template of {key}, {flag} and {value}."""
        return self.setting.format(key=key, flag=key.replace("_", "-"), value=value)

    def cleaned(self, text: str) -> str:
        """Normalise Unicode, and remove a spreadsheet's escapes, as in '=A1 and ="007"."""
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
        if self.unescapes_formulas and text.startswith("'") and FORMULA.match(text):
            return text[1:]
        if self.unescapes_formulas and re.fullmatch(r'="[\d.]+"', text):
            return text[2:-1]
        return text
