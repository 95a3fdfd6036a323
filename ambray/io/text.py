"""Opens a user's text file in whatever encoding it was saved."""

import codecs
import io
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from ambray.errors import InputError
from ambray.io.archives import File
from ambray.io.dialect import Dialect, log
from ambray.model.ids import quoted
from ambray.model.limits import MOST_DOCUMENT_BYTES, check_bytes

SAMPLE_BYTES = 2**20
# The longer marks come first: UTF-32's starts with UTF-16's.
_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SIGNS = "¡¢£¤¥¦§¨©ª«¬¯±³µ¶¸¹¼½¾¿×÷ƒ†‡ˆ‰˜ˇ˘˛˙˝Ÿ"
_NOT_LATIN = rf"[^\x00-\x7f]{{4}}|[{_SIGNS}][^\W\d]|[^\W\d][{_SIGNS}]"
# Each has a pattern that its text never matches, and its vowels. General detectors need far more
# words than the few names in a table of numbers, and then take Cyrillic for Korean.
_CODE_PAGES = (
    ("cp1252", _NOT_LATIN, ""),
    ("cp1250", _NOT_LATIN, ""),
    ("cp1251", r"[^ -~А-яЁёІіЇїЄєҐґ№«»–]|[а-я][А-Я]", "аеёиоуыэюяіїє"),
    ("cp1253", r"[^ -~Ά-ώ]|[α-ω][Α-Ω]", "αεηιουωάέήίόύώ"),
    ("cp932", r"[\uff61-\uff9f\ue000-\uf8ff]", ""),
    ("euc_kr", r"[^ -~가-힣]", ""),
    ("gbk", r"[^ -~\u3000-\u9fff\uff00-\uff5e\u00e0-\u01dc]", ""),
)


def first_bytes(path: File, most_bytes: int, cure: str) -> bytes:
    """The start of a file, once it is known to be readable and not too large."""
    try:
        check_bytes(
            str(path),
            path.stat().st_size if isinstance(path, Path) else path.size,
            most_bytes,
            cure,
        )
        if isinstance(path, Path) and not path.is_file():
            raise InputError(f"{path} is not a file. Name a file.")
        with path.open("rb") as file:
            return file.read(4096)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


@contextmanager
def opened(path: File, dialect: Dialect) -> Iterator[TextIO]:
    """Decode by the byte-order mark, as UTF-8, or by code page. Every line ends in \\n."""
    cure = "save it as UTF-8"
    if dialect.setting:
        cure += f", or name its code page, as in {dialect.option('encoding', 'cp1250')}"
    encoding = _encoding(path, dialect.encoding, cure)
    try:
        "".encode(encoding)
    except LookupError:
        raise InputError(f"There is no encoding {quoted(encoding)}. Try cp1252.") from None
    try:
        with io.TextIOWrapper(path.open("rb"), encoding) as file:
            yield file
    except UnicodeError:
        raise InputError(f"{path} is not valid {encoding} text. Please {cure}.") from None


def read_json(path: File, dialect: Dialect) -> Any:
    first_bytes(path, MOST_DOCUMENT_BYTES, "Give the table as CSV or Parquet.")
    with opened(path, dialect) as file:
        text = file.read()
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Export it again.") from None


def _encoding(path: File, stated: str | None, cure: str) -> str:
    with path.open("rb") as file:
        block = file.read(SAMPLE_BYTES)
        if form := _unicode_form(block):
            return form
        try:
            while block:
                block += file.readline()  # so that no character is cut in two
                block.decode()
                block = file.read(SAMPLE_BYTES)
        except UnicodeDecodeError:
            return stated or _guess_encoding(path, block, cure)
    return "utf-8"


def _unicode_form(sample: bytes) -> str | None:
    for mark, encoding in _MARKED.items():
        if sample.startswith(mark):
            return encoding
    start = sample[:200]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4 and bytes(4) not in start:
            return encoding
    return None


def _guess_encoding(path: File, sample: bytes, cure: str) -> str:
    """Guess the code page, and show the user a decoded word so that they can check it."""
    if b"\0" in sample:
        raise InputError(f"{path} is not a text file. Give a table as CSV, Parquet or xlsx.")
    words = re.findall(rb"[A-Za-z]{0,30}[\x80-\xff][@-z\x80-\xff]{0,60}", sample)[:500]
    encoding = _code_page(b" ".join(words))
    if encoding is None:
        stray = next((word for word in words if not _decoded(word, "utf-8")), b"")
        word = quoted(stray.decode(errors="replace"))
        raise InputError(f"{path} is not all UTF-8, as {word} shows. Please {cure}.")
    word = quoted(words[0].decode(encoding, errors="replace"))
    log.warning(
        f"{path} is not UTF-8. Read as {encoding}, it has {word}. If that is wrong, {cure}."
    )
    return encoding


def _code_page(words: bytes) -> str | None:
    """The first code page in which the words look like words, or None for damaged UTF-8."""
    as_utf8 = words.decode(errors="replace")
    if 2 * as_utf8.count("\ufffd") < len(re.findall(r"[^\x00-\x7f]", as_utf8)):
        return None
    for encoding, wrong, vowels in _CODE_PAGES:
        text = _decoded(words, encoding)
        foreign = re.sub(r"[\x00-\x7f]", "", text).lower()
        spoken = not vowels or 0.25 <= sum(map(foreign.count, vowels)) / max(1, len(foreign)) <= 0.7
        if text and spoken and not re.search(wrong, text):
            return encoding
    return None


def _decoded(words: bytes, encoding: str) -> str:
    try:
        return words.decode(encoding)
    except UnicodeDecodeError:
        return ""
