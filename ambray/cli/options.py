"""Command-line options: those that a spec's fields give, and those that every job shares."""

from collections.abc import Callable
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import click
from pydantic.fields import FieldInfo

from ambray.methods.command import as_text
from ambray.methods.spec import Spec, flag

# Text, because a path would lose the double slash of s3://.
out_option = click.option("--out", metavar="DIR", help="Folder, or URI, for the run's files.")
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print result.json, and nothing else, on stdout."
)
workers_option = click.option(
    "--workers",
    type=click.IntRange(min=1),
    metavar="N",
    help="The most worker actors.  [default: one for each CPU]",
)
address_option = click.option(
    "--address", metavar="URL", help="The Jobs API of a Ray cluster, such as http://head:8265."
)
serial_option = click.option("--serial", is_flag=True, help="Work in one process, without Ray.")
verbose_option = click.option("--verbose", is_flag=True, help="Show Ray's own logs.")

_METAVARS = {int: "N", float: "NUMBER", tuple: "A,B,…", list: "A,B,…", dict: "NAME=N,…"}


def running_options(command: Callable[..., None]) -> Callable[..., None]:
    """The options of a command that runs a job and waits for it."""
    for option in (verbose_option, serial_option, address_option, workers_option, json_option):
        command = option(command)
    return command


def parameters(spec: type[Spec]) -> list[click.Parameter]:
    """A spec's fields as parameters, its own before the common ones.

    Values stay text, so that the spec validates them as it does those from Python or a job file.
    """
    common = list(Spec.model_fields)
    names = [name for name in spec.model_fields if name not in (*common, *spec._arguments)]
    return [
        *(click.Argument([name]) for name in spec._arguments),
        *(_option(name, spec.model_fields[name], name in spec._files) for name in names + common),
    ]


def given(spec: type[Spec], values: dict[str, Any]) -> dict[str, Any]:
    """The options that the user typed, with each list split at its commas."""
    options = {}
    for name, value in values.items():
        if isinstance(value, tuple):
            value = [item.strip() for text in value for item in text.split(",")] or None
            takes_one = not set(_kinds(spec.model_fields[name].annotation)) <= {tuple, list}
            if value and len(value) == 1 and takes_one:
                value = value[0]
        if value is not None:
            options[name] = value
    return options


def _option(name: str, field: FieldInfo, is_file: bool) -> click.Option:
    kinds, default, description = _kinds(field.annotation), field.get_default(), field.description
    if kinds == [bool]:
        switch = flag(name) if default is False else f"{flag(name)}/{flag(f'no_{name}')}"
        return click.Option([switch], is_flag=True, default=None, help=description)
    if field.is_required():
        description = f"{description}  [required]"
    elif default not in (None, ()):
        description = f"{description}  [default: {as_text(default)}]"
    metavars = dict.fromkeys(_METAVARS.get(kind, kind) for kind in kinds)
    return click.Option(
        [flag(name)],
        metavar="FILE"
        if is_file
        else "|".join(m if isinstance(m, str) else "TEXT" for m in metavars),
        multiple=tuple in kinds or list in kinds,
        help=description,
    )


def _kinds(annotation: Any) -> list[Any]:
    """The types and literal words that an annotation allows, without None."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kinds(arguments[0])
    if origin in (Union, UnionType):
        return [kind for argument in arguments for kind in _kinds(argument)]
    if origin is Literal:
        return [str(word) for word in arguments]
    return [] if annotation is type(None) else [origin or annotation]
