"""What all the tables of instance.toml have in common."""

from collections.abc import Collection
from fnmatch import fnmatchcase
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

# The ends are far past any real value. They keep products and quotients finite.
Positive = Annotated[float, Field(ge=1e-12, le=1e12)]
NonNegative = Annotated[float, Field(ge=0, le=1e12)]
Share = Annotated[float, Field(ge=0, le=1)]
TimeOfDay = Annotated[str, Field(pattern=r"^([01]\d|2[0-3]):[0-5]\d$")]


def seconds_of_day(time: TimeOfDay) -> float:
    hours, minutes = time.split(":")
    return 3600.0 * int(hours) + 60 * int(minutes)


class Section(BaseModel):
    """A table of instance.toml. An unknown key is an error, so that a typo is never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def keys_in_use(self) -> set[str]:
        """The keys that are not at their defaults, such as "mission" and "travel.cv"."""
        keys = set()
        for name, field in type(self).model_fields.items():
            if (value := getattr(self, name)) != field.default:
                key = field.alias or name
                keys.add(key)
                for each in value if isinstance(value, tuple) else (value,):
                    if isinstance(each, Section):
                        keys |= {f"{key}.{inner}" for inner in each.keys_in_use()}
        return keys

    def uses_only(self, supported: Collection[str]) -> bool:
        """Whether every key in use is supported. A key supports its table; "log.*" all of one.

        A fast path lists what it supports, so that it never ignores a key that is added later.
        """
        patterns = [*supported, *(key.partition(".")[0] for key in supported)]
        return all(any(fnmatchcase(key, each) for each in patterns) for key in self.keys_in_use())
