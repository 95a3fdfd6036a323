"""Travel times by road, from an OpenStreetMap extract."""

from collections.abc import Callable, Mapping
from os import PathLike

from ambray.client.instance import Instance
from ambray.io import instance_folder
from ambray.io.dialect import log
from ambray.io.roads.build import with_roads
from ambray.model import instance as model
from ambray.model.drives import drive_warnings


def add_roads(
    instance: model.Instance | str | PathLike[str],
    extract: str | PathLike[str],
    *,
    speeds_kmh: Mapping[str, float] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Instance:
    """Time every drive of an instance by road, in each direction. No network is used.

    Args:
        instance: An instance or its folder, with longitudes and latitudes. A folder needs no
            speed or travel times of its own.
        extract: An OpenStreetMap file that covers the area: `.osm.pbf` or `.osm`.
        speeds_kmh: Speeds by class of road, such as `{"residential": 30}`. Each replaces both
            the default and the posted limits of that class.
        progress: Called with a few words on each step.

    Returns:
        A new instance, which needs the extract no more. The roads replace any speed or table
        that it had. Places that are far from a road, or cut off, are logged as warnings.

    Raises:
        InputError: The places have no degrees, a speed is wrong, or the extract is damaged, too
            large, without roads or of another area.
    """

    def by_road(plain: model.Instance) -> model.Instance:
        return with_roads(plain, extract, speeds_kmh, progress)

    if isinstance(instance, model.Instance):
        routed = by_road(instance)
    else:
        routed = instance_folder.load(instance, by_road)
    for warning in drive_warnings(routed):
        log.warning(warning)
    return Instance._of(routed)
