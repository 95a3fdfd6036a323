"""Which columns of a log hold the call's position, and not a station's or a hospital's."""

import re
from dataclasses import dataclass

from ambray.errors import InputError
from ambray.io.calls.roles import PLACE_ROLES, ColumnChoice
from ambray.io.coordinates import holds_points
from ambray.io.headers import plain, words
from ambray.model.ids import quoted

FEW_POSITIONS = 0.05  # as a share of the rows
_GRID = "(point|coord|geo|map|rd|utm)"
# For each axis: a pattern over a header's plain form, and the words that name it.
_AXES = {
    "lon": ("longitude?|(lon|lng|long)$", "lon|lng|long"),
    "lat": ("latitude?|lat$", "lat"),
    "x": (f"easting|^x(?=m$|coord)|^{_GRID}x$", "x"),
    "y": (f"northing|^y(?=m$|coord)|^{_GRID}y$", "y"),
}
_OF_CALL = re.compile("incident|call|scene|event|intervention|pickup|patient|einsatz")
_OF_OTHERS = re.compile(
    r"\b(station|stn|base|depot|post|unit|vehicle|ambulance|crew|avl|hosp|dest|dropoff|facility|"
    r"permanence|caserne|wache|quarters|home|start|origin)(s|ital|ination)?\b"
)
_NUMBER = r"^[+\-−]?[\d.,' ]+(e[+\-]?\d+)?$"


@dataclass(frozen=True)
class _Position:
    """One or two columns that could place the calls."""

    columns: dict[str, str]
    distinct: int

    def __str__(self) -> str:
        return " and ".join(map(quoted, self.columns.values()))

    @property
    def is_named_for_others(self) -> bool:
        """Whether the header speaks of a station, a unit or a hospital."""
        text = " ".join(words(next(iter(self.columns.values()))))
        text = re.sub("(?<=[a-z])(lon|lat)", r" \1", text)
        return bool(_OF_OTHERS.search(text)) and not _OF_CALL.search(text)


def choose_place(choice: ColumnChoice) -> None:
    """Fill one set of `PLACE_ROLES`, if the log has any."""
    stated = {role for roles in PLACE_ROLES for role in roles if role in choice.columns}
    found = _positions(choice)
    if stated:
        found = [each for each in found if stated & each.columns.keys()][:1]
    for role in stated:
        del choice.columns[role]
    if not found:
        return
    most = max(each.distinct for each in found)
    best, *rivals = sorted(
        found,
        key=lambda each: (
            each.is_named_for_others,
            3 * each.distinct < most,
            not _OF_CALL.search(plain(str(each))),
        ),
    )
    choice.columns |= best.columns
    if not stated and not choice.stated.get("zone"):
        _question(choice, best, rivals)


def _question(choice: ColumnChoice, best: _Position, rivals: list[_Position]) -> None:
    def options(position: _Position) -> str:
        return " ".join(choice.option(*each) for each in position.columns.items())

    values = f"{best.distinct:,} different values in {len(choice.sample):,} rows"
    if best.is_named_for_others and 2 * best.distinct < len(choice.sample):
        raise InputError(
            f"{choice.sample.name}: the position in {best} seems to be a station's or a "
            f"hospital's, and not the call's: it has {values}. Name the call's with "
            f"{choice.option('lon', 'HEADER')} {choice.option('lat', 'HEADER')}, or its zone with "
            f"{choice.option('zone', 'HEADER')}. If it is the call's, say {options(best)}."
        )
    if rivals:
        rivals.sort(key=lambda each: -len(choice.filled[next(iter(each.columns.values()))]))
        choice.remarks.append(
            f"Calls are placed by {best}, and not by {', nor by '.join(map(str, rivals))}. "
            f"To change that, say {options(rivals[0])}."
        )
    elif best.is_named_for_others or best.distinct < FEW_POSITIONS * min(len(choice.sample), 600):
        choice.remarks.append(
            f"Calls are placed by {best}, with {values}. Check that this is where the calls "
            "were, and not where their ambulances were."
        )


def _positions(choice: ColumnChoice) -> list[_Position]:
    """Every complete position, with stated columns in place of guesses."""
    found: list[dict[str, str]] = []
    for across, up in PLACE_ROLES[:2]:
        firsts, seconds = _axis_columns(choice, across), _axis_columns(choice, up)
        pairs = [(a, b) for a in firsts for b in seconds if firsts[a] == seconds[b] and a != b]
        pairs = pairs or [(a, b) for a, b in zip(firsts, seconds, strict=False) if a != b]
        found += [{across: a, up: b} for a, b in pairs]
    if "location" in choice.stated:
        found += [{"location": each} for each in [choice.columns.get("location")] if each]
    else:
        shares = {each: holds_points(choice.filled[each]).mean() for each in choice.free}
        # A pair of whole numbers may be one number with a decimal comma.
        found += [
            {"location": each}
            for each, share in shares.items()
            if share > 0.5 and not choice.mostly(each, r"^-?\d{1,4},\d+$|^-?\d+,\d{1,3}$")
        ]
    return [_Position(each, max(map(choice.distinct, each.values()))) for each in found]


def _axis_columns(choice: ColumnChoice, axis: str) -> dict[str, str]:
    """The columns that may hold this axis, each with the rest of its name."""
    pattern, word = _AXES[axis]
    rests = {}
    stated = [choice.columns[axis]] if axis in choice.columns else []
    for header in stated if axis in choice.stated else choice.free:
        rest = re.sub(pattern, "", plain(header))
        if rest == plain(header):
            rest = "".join(each for each in words(header) if not re.fullmatch(word, each))
            is_named = rest != "".join(words(header))
        else:
            is_named = True
        if stated or (
            is_named and (choice.mostly(header, _NUMBER) or choice.distinct(header) == 1)
        ):
            rests[header] = rest
    return rests
