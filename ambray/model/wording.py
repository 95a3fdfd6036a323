"""Formats counts, lists and shares for messages."""

import math
from collections.abc import Iterable
from difflib import get_close_matches


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Write "1 base" or "1,200 bases"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(names: Iterable[str], most: int = 8) -> str:
    """Write "A, B and C", or the first few and how many more there are."""
    names = list(names)
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    if len(names) <= 1:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def round_down(share: float) -> float:
    """Round to a tenth of a per cent, downwards, so that a miss never reads as a success."""
    return math.floor(1000 * share + 1e-9) / 1000  # 0.57 is stored as a little less than 0.57


def at_least(share: float) -> str:
    """Write a lower bound to two decimals of a per cent, rounded down so that it stays valid."""
    return f"{math.floor(1e4 * share) / 1e4:.2%}"


def percent(share: float) -> str:
    """Write 0.97 as "97%" and 0.995 as "99.5%"."""
    return f"{round(100 * share, 2):g}%"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Offer the known word that was probably meant, or else list the choices."""
    known = list(known)
    close = get_close_matches(word, known, n=1)
    return f'Did you mean "{close[0]}"?' if close else f"The choices are {listed(known, 16)}."
