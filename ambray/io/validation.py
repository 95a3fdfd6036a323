"""Turns Pydantic's errors into sentences that name the key, the line and the cure."""

import json
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from ambray.errors import InputError
from ambray.model.wording import suggestion

Model = TypeVar("Model", bound=BaseModel)
Key = tuple[str | int, ...]  # such as ("standard", 0, "share")

_CURES = {
    "model_type": "It should be a table, under a heading in square brackets",
    "tuple_type": "It should be a list, or tables that each have a heading in [[double brackets]]",
    "string_type": "It should be text in quotes",
    "string_pattern_mismatch": 'It should be a time of day such as "08:00"',
    "float_parsing": "It should be a number",
}


def validated(model: type[Model], content: Mapping[str, Any], where: Callable[[Key], str]) -> Model:
    """Build a model, or raise InputError. `where` gives the file and line of a key."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        lines = (f"{where(each['loc'])}: {_explain(model, each)}" for each in error.errors()[:5])
        raise InputError("\n".join(lines)) from None


def _explain(model: type[BaseModel], fault: Mapping[str, Any]) -> str:
    names = [part for part in fault["loc"] if isinstance(part, str)]
    reason = _CURES.get(fault["type"], fault["msg"]).removeprefix("Value error, ").rstrip(".")
    if not names:
        return f"{reason}."
    *tables, key = names
    under = f" under [{'.'.join(tables)}]" if tables else ""
    if fault["type"] == "extra_forbidden":
        return f"there is no key {json.dumps(key)}{under}. {_hint(model, tables, key)}"
    if fault["type"] == "missing":
        return f"{key} is missing{under}. Add it."
    value = fault["input"]
    shown = "a table" if isinstance(value, dict) else json.dumps(value, default=str)[:60]
    return f"{key} is {shown}. {reason.replace('Input should', 'It should')}."


def _hint(model: type[BaseModel], tables: list[str], key: str) -> str:
    for name, section in _keys(model).items():
        if section is not None and key in _keys(section):
            return f"It belongs under [{name}]."
    if tables and key in _keys(model):
        return "It belongs at the top, before any heading."
    for name in tables:
        model = _keys(model).get(name) or model
    return suggestion(key, _keys(model))


def _keys(model: type[BaseModel]) -> dict[str, type[BaseModel] | None]:
    """A model's keys, each with its own model if it is a table."""
    keys: dict[str, type[BaseModel] | None] = {}
    for name, field in model.model_fields.items():
        kinds = (field.annotation, *get_args(field.annotation))
        tables = (each for each in kinds if isinstance(each, type) and issubclass(each, BaseModel))
        keys[field.alias or name] = next(tables, None)
    return keys
