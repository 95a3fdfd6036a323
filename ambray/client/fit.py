"""From a call log to an instance."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from ambray.calibration.fitting import Request, fit_instance
from ambray.client.instance import Instance
from ambray.io.calls.rows import parse_where
from ambray.io.validation import validated
from ambray.model.settings import DateOrder, Log


def fit(
    calls: Any,
    *,
    where: Mapping[str, Any] | Sequence[str] | str = (),
    columns: Mapping[str, str] | None = None,
    sites: Any = None,
    hospitals: Any = None,
    zones: Any = None,
    travel: Any = None,
    resolution: int | None = None,
    speed_kmh: float | None = None,
    crs: str | None = None,
    timezone: str | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    name: str | None = None,
    quiet: bool = False,
) -> Instance:
    """Fit an instance to a call log, and print what was chosen and how well the model fits.

    The log and the other tables are DataFrames or files. `where` keeps the rows that have one of
    the given values in each column, as in `{"Unit Type": ["MEDIC", "PRIVATE"]}`. `columns` names
    headers by role, as in `{"received": "Created"}`. The rest are the options of `ambray fit`.
    """
    how = {
        "where": _filters(where),
        "columns": columns or {},
        "crs": crs and str(crs),
        "timezone": timezone,
        "date_order": date_order,
        "encoding": encoding,
        "decimal": decimal,
    }
    request = Request(
        calls,
        validated(Log, how, lambda _: "fit"),
        setting='{key}="{value}"',
        name=name or (Path(calls).stem if isinstance(calls, str | PathLike) else "fitted"),
        zones=zones,
        sites=sites,
        hospitals=hospitals,
        travel=travel,
        resolution=resolution,
        speed_kmh=speed_kmh,
    )
    fitted = fit_instance(request)
    if not quiet:
        from ambray.client.fit_summary import summarise

        print(summarise(fitted))
    return Instance._of(fitted.instance)


def _filters(where: Mapping[str, Any] | Sequence[str] | str) -> dict[str, tuple[str, ...]]:
    if not isinstance(where, Mapping):
        return parse_where([where] if isinstance(where, str) else where)
    return {
        column: tuple(map(str, values))
        if isinstance(values, Iterable) and not isinstance(values, str)
        else (str(values),)
        for column, values in where.items()
    }
