"""Which column of a log holds what. A column is guessed by its name, and checked by its content."""

from collections.abc import Mapping

from ambray.errors import InputError
from ambray.io.calls.durations import choose_durations
from ambray.io.calls.place_columns import choose_place
from ambray.io.calls.roles import OVERRIDE, PLACE_ROLES, ROLES, ColumnChoice, named
from ambray.io.calls.time_columns import choose_times, note_unused_times
from ambray.io.table import Table
from ambray.model.ids import id_key, is_placeholder, quoted
from ambray.model.wording import listed

MOST_PRIORITIES = 12
ENOUGH_ROWS = 30  # to judge a column by how many different values it has

# Patterns over a header's plain form, best first.
_NAMES = {
    "call": (
        "^(cad|master)?(call|incident|event|case|run|job|mission)(id|number|no|nr|num|ref|key)$",
        "^(call|incident|event)$",
    ),
    "unit": (
        "^(unit|vehicle|ambulance|resource|apparatus)(id|number|no|name|callsign)?$|^callsign$",
    ),
    "station": ("^(unit|vehicle)?(home)?(station|base|depot|post)(id|code|number|no|name)?$",),
    "priority": ("^finalpriority$", "priority", "urgency|acuity|severity|triage|^category$"),
    "zone": (
        "^zone(id|code)?$",
        "^(postcode|postalcode|zip|zipcode|tract|district|ward|area|beat)",
    ),
}


def choose_columns(table: Table, stated: Mapping[str, str]) -> tuple[dict[str, str], list[str]]:
    """Headers by role, from a log's first rows; and remarks on the guesses that had rivals."""
    choice = ColumnChoice(table, stated)
    clocks = choose_times(choice)
    choose_durations(choice, clocks)
    note_unused_times(choice, clocks)
    choose_place(choice)
    has_position = any(roles[0] in choice.columns for roles in PLACE_ROLES)
    for role, patterns in _NAMES.items():
        if role not in choice.stated:
            fitting = [each for each in named(choice.free, patterns) if _fits(choice, role, each)]
            # Beside positions a zone is rarely used, so its rivals do not matter.
            choice.give(role, fitting[:1] if role == "zone" and has_position else fitting)
    _check_enough(table, choice.columns, has_position)
    return {role: choice.columns[role] for role in ROLES if role in choice.columns}, choice.remarks


def _fits(choice: ColumnChoice, role: str, header: str) -> bool:
    """Whether the column behaves as its role does. A remark says why it does not."""
    cells = choice.filled[header]
    values = len({id_key(each) for each in cells.unique().to_pylist() if not is_placeholder(each)})
    if role == "priority" and values > MOST_PRIORITIES:
        fault = f"it has more than {MOST_PRIORITIES} values"
    elif role == "station" and values > max(10 * ENOUGH_ROWS, len(cells) / 2):
        fault = "most rows have a value of their own"
    elif role == "call" and values < len(cells) / 2 and not choice.mostly(header, r"\d"):
        fault = "it holds a few words, and no ids"
    else:
        return values > 0
    choice.remarks.append(f"{quoted(header)} is not read as {role}: {fault}.")
    return False


def _check_enough(table: Table, chosen: Mapping[str, str], has_position: bool) -> None:
    if "received" not in chosen:
        lack = "date and time (the role received)"
    elif not has_position and "zone" not in chosen:
        lack = "location (the roles lon and lat, x and y, location or zone)"
    else:
        return
    raise InputError(
        f"{table.name} has no column with each call's {lack}. {OVERRIDE} "
        f"Its columns are {listed(map(quoted, table.headers), 30)}."
    )
