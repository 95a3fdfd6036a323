"""How a table is spelt, and where the reader says what it had to assume."""

import logging
import re
import unicodedata
from dataclasses import dataclass

from ambray.io.numerals import Mark
from ambray.model.ids import FORMULA

log = logging.getLogger("ambray")


@dataclass(frozen=True)
class Dialect:
    """What the user has said about a file, or its form shows."""

    encoding: str | None = None
    decimal: Mark | None = None
    setting: str = '{key} = "{value}" under [files] in instance.toml'  # how the user can say it
    point_is_usual: bool = True  # False in a file of semicolons, where 1.500 may be 1500
    guarded: bool = False  # whether an apostrophe may stand before a formula's first sign

    def cure(self, key: str, value: str) -> str:
        """Spell a setting, whose template may use {key}, {flag} and {value}."""
        return self.setting.format(key=key, flag=key.replace("_", "-"), value=value)

    def cleaned(self, text: str) -> str:
        """Text in one spelling, without what kept a spreadsheet from running or rounding it."""
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
        if self.guarded and text.startswith("'") and FORMULA.match(text):
            return text[1:]
        if self.guarded and re.fullmatch(r'="[\d.]+"', text):
            return text[2:-1]
        return text
