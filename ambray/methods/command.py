"""A spec as the shell command that runs it, and its options as they are typed."""

import re
import shlex

from ambray.methods.spec import Spec, flag

YOUR_INSTANCE = "INSTANCE"  # in a command that a note suggests: a method knows no paths


def command_line(spec: Spec, instance: str) -> str:
    """The command for `spec` on the `instance` path, with the options that are not defaults."""
    options = spec._stored()
    words = ["ambray", spec.job, instance, *(str(options.pop(name)) for name in spec._arguments)]
    for name, value in options.items():
        field = type(spec).model_fields[name]
        if not field.is_required() and field.get_default() == getattr(spec, name):
            continue
        if isinstance(value, bool):
            words.append(flag(name if value else f"no_{name}"))
        else:
            words += [flag(name), as_text(value)]
    return shlex.join(words)


def with_instance_of(command: str, note: str) -> str:
    """Make the commands that a note suggests ready to paste, with the path in a run's `command`."""
    return re.sub(
        rf"(ambray \w+) {YOUR_INSTANCE}\b",
        lambda found: f"{found[1]} {shlex.quote(shlex.split(command)[2])}",
        note,
    )


def as_text(value: object) -> str:
    """An option's value as it is typed: A,B for a list, and A=1,B=2 for a table."""
    if isinstance(value, dict):
        return ",".join(f"{key}={_inner(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(as_text, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def by_tier(text: str, example: str) -> dict[str, str]:
    """Read A=1,B=2. For a spec's validator, which reports the ValueError."""
    pairs = [entry.rpartition("=") for entry in text.split(",") if entry.strip()]
    names = [name.strip() for name, _, _ in pairs]
    if not all(names):
        raise ValueError(f"Write it as {example}")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"It names {repeated[0]} twice. Name each tier once")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _inner(value: object) -> str:
    return "/".join(map(as_text, value)) if isinstance(value, list | tuple) else as_text(value)
