"""An instance as a Python user holds it: the model's own, which can also be read and saved."""

from dataclasses import fields
from os import PathLike
from typing import Any, Self

from ambray.io import assembly, instance_folder
from ambray.model import instance as model


class Instance(model.Instance):
    """An ambulance service's zones, sites, hospitals, travel times and rules.

    Get one from `ambray.load`, `ambray.fit` or `Instance.from_frames`.
    """

    @classmethod
    def from_frames(
        cls,
        *,
        zones: Any,
        sites: Any = None,
        hospitals: Any = None,
        travel: Any = None,
        roster: Any = None,
        settings: Any = None,
        **keys: Any,
    ) -> Self:
        """Build and validate an instance from tables with the columns of an instance folder.

        Args:
            zones: A DataFrame, an Arrow table or a dict of columns, like zones.csv.
            sites: Like sites.csv. By default, every zone is a site.
            hospitals: Like hospitals.csv.
            travel: Like travel.csv; or the settings of [travel], such as `{"speed_kmh": 40}`.
            roster: Today's shifts, like roster.csv.
            settings: The content of instance.toml, as a dict.
            **keys: Keys of instance.toml, such as `service={"minutes": 45}`. They override
                those of `settings`.

        Returns:
            The instance.

        Raises:
            InputError: A table or setting is wrong. The message names the row and the cure.
        """
        tables = {"zones": zones, "sites": sites, "hospitals": hospitals, "travel": travel}
        return cls._of(assembly.from_frames(**tables, roster=roster, settings=settings, **keys))

    @classmethod
    def _of(cls, instance: model.Instance) -> Self:
        return cls(**{field.name: getattr(instance, field.name) for field in fields(instance)})

    def save(self, folder: str | PathLike[str]) -> None:
        """Write an instance folder, which `ambray.load` reads back as this very instance.

        Args:
            folder: A new or empty folder, or one that Ambray wrote and nobody has changed.

        Raises:
            InputError: The folder holds files of your own.
        """
        instance_folder.save_new(self, folder)

    def _repr_html_(self) -> str:
        from ambray.report.notebook import instance_html  # which is slow to load

        return instance_html(self)


def load(path: str | PathLike[str]) -> Instance:
    """Read and validate an instance folder.

    Args:
        path: The folder that holds instance.toml and zones.csv.

    Returns:
        The instance. Values that are valid but implausible are logged as warnings.

    Raises:
        InputError: A file is missing or wrong. The message names the file, the row and the cure.
    """
    return Instance._of(instance_folder.load(path))
