"""A job file: the job's name, its instance and its options, in TOML."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ambray.errors import InputError
from ambray.io.toml_file import TomlFile, read_toml

_KEYS = {
    "job": (str, 'Write job = "rosa", or the name of another job.'),
    "instance": (str, 'Write instance = "the path of its folder, from this file".'),
    "out": (str, 'Write out = "a folder or a URI", or leave it out.'),
    "workers": (int, "Write a whole number, or leave it out."),
}
_REQUIRED = ("job", "instance")


@dataclass(frozen=True)
class JobFile:
    """Its paths are relative to the file's folder. The job's spec validates `options`."""

    toml: TomlFile

    @classmethod
    def read(cls, path: Path) -> Self:
        file = cls(read_toml(path))
        for key, (kind, cure) in _KEYS.items():
            value = file.toml.content.get(key)
            if value is None and key in _REQUIRED:
                raise InputError(f"{path} has no {key}. {cure}")
            if value is not None and type(value) is not kind:
                raise InputError(f"{file.where(key)}: {key} is {value}. {cure}")
        return file

    @property
    def job(self) -> str:
        return self.toml.content["job"]

    @property
    def instance(self) -> str:
        return self.path_to(self.toml.content["instance"])

    @property
    def out(self) -> str | None:
        out = self.toml.content.get("out")
        return out if out is None or "://" in out else self.path_to(out)

    @property
    def workers(self) -> int | None:
        return self.toml.content.get("workers")

    @property
    def options(self) -> dict[str, Any]:
        """The other keys. Each may be spelt as its flag is, with hyphens."""
        content = self.toml.content
        return {key.replace("-", "_"): content[key] for key in content if key not in _KEYS}

    def path_to(self, name: str) -> str:
        return os.path.normpath(self.toml.path.parent / Path(name).expanduser())

    def where(self, key: str) -> str:
        """Write "job.toml, line 4"."""
        return self.toml.where((key if key in self.toml.content else key.replace("_", "-"),))
