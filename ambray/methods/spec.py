"""The options of a job: one class gives its flags, job-file keys and Python arguments."""

import inspect
import os
import textwrap
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ambray.errors import InputError
from ambray.model.instance import Instance
from ambray.model.wording import suggestion

if TYPE_CHECKING:
    import pyarrow as pa

Inputs: TypeAlias = dict[str, "pa.Table"]

MOST_WIDTH = 1024
MOST_FLEET = 10_000  # that a job may be asked to place


class Spec(BaseModel):
    """The options that every job takes."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    job: ClassVar[str]  # the command's name
    _help: ClassVar[str]  # the docstring as written, which is the command's help
    _arguments: ClassVar[tuple[str, ...]] = ()  # fields that follow INSTANCE without a flag
    _files: ClassVar[tuple[str, ...]] = ()  # fields that may name a file

    seed: int = Field(0, ge=0, lt=2**63, description="Seed of every random draw.")
    time_limit: float | None = Field(
        None, gt=0, le=1e9, description="Seconds after which the job returns the best plan so far."
    )
    demand_factor: float = Field(
        1.0, ge=1e-9, le=1e6, description="Factor on every call rate: 1.2 is growth of 20%."
    )

    def __init__(self, **options: Any) -> None:
        try:
            super().__init__(**options)
        except ValidationError as error:
            raise InputError(_explain(type(self), error)) from None

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """List the fields in the docstring, so that `help()` explains every option."""
        fields = (f"{name}: {field.description}" for name, field in cls.model_fields.items())
        indents: dict[str, Any] = {"initial_indent": " " * 4, "subsequent_indent": " " * 8}
        arguments = "\n".join(textwrap.fill(field, 92, **indents) for field in fields)
        cls._help = inspect.cleandoc(cls.__doc__ or "")
        cls.__doc__ = (
            f"{cls._help}\n\nArgs:\n{arguments}\n\n"
            "Raises:\n    InputError: An option is unknown, missing or out of its range."
        )

    def _stored(self) -> dict[str, Any]:
        """The options as JSON values. A file is its path, and a table in memory only a label."""
        options = self.model_dump(mode="json", exclude=set(self._files))
        for name in self._files:
            source = getattr(self, name)
            if isinstance(source, str | os.PathLike):
                source = os.fspath(source)
            elif source is not None:
                source = f"<{type(source).__name__}>"
            options[name] = source
        return options

    def _adapt(self, instance: Instance) -> Instance:
        """The instance as these options change it."""
        return instance if self.demand_factor == 1 else instance.with_demand(self.demand_factor)

    def _read_inputs(self, instance: Instance) -> Inputs:
        """Read the files that the options name, so that their content travels with the job."""
        return {}

    def _check(self, instance: Instance, inputs: Inputs) -> None:
        """Raise InputError or InfeasibleError for what is plainly wrong, before Ray starts."""


def width_option(default: int) -> Any:
    """The field `width`, for a job whose default differs. A default should suit a laptop."""
    return Field(
        default,
        ge=1,
        le=MOST_WIDTH,
        description=f"Searches or subproblems to run side by side, from 1 to {MOST_WIDTH}. "
        "The result depends on this, and not on the workers.",
    )


def effort_option() -> Any:
    """The field `effort`, for a job that searches against the simulator."""
    text = "Factor on the moves and simulated calls of each round."
    return Field(1.0, gt=0, le=1000, description=text)


class WideSpec(Spec):
    """The options of a job that searches or decomposes. Its method reads `Method.width`."""

    width: int = width_option(4)


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _explain(spec: type[Spec], error: ValidationError) -> str:
    lines = []
    for fault in error.errors():
        reason = fault["msg"].removeprefix("Value error, ").rstrip(".")
        option = str(fault["loc"][0]) if fault["loc"] else ""
        if not option:
            lines.append(f"{reason}.")
        elif fault["type"] == "extra_forbidden":
            cure = suggestion(option, spec.model_fields)
            lines.append(f'The job {spec.job} has no option "{option}". {cure}')
        elif fault["type"] == "missing":
            meaning = spec.model_fields[option].description
            lines.append(f"The job {spec.job} needs {flag(option)}. {meaning}")
        else:
            reason = reason.replace("Input should", "It should")
            lines.append(f"{flag(option)} is {fault['input']}. {reason}.")
    return "\n".join(lines)
