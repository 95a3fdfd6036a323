"""From a call log to an instance."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from ambray.calibration.fitting import fit_instance
from ambray.calibration.presentation import FitSummary, summarise
from ambray.calibration.request import FitRequest
from ambray.client.instance import Instance
from ambray.io import instance_folder
from ambray.io.calls.filters import parse_where
from ambray.io.fresh_folder import fresh_folder
from ambray.io.validation import validated
from ambray.model import instance as model
from ambray.model.settings import DateOrder, Log

PAGE = "fit.html"


class FittedInstance(Instance):
    """An instance straight from a fit, which is saved with the page that draws its backtest."""

    _summary: FitSummary | None = None  # not a field, so that a changed copy does not have it

    def save(self, folder: str | PathLike[str]) -> None:
        if self._summary is None:
            super().save(folder)
        else:
            save_fitted(self, self._summary, Path(folder).expanduser())


def fit(
    calls: Any,
    *,
    where: Mapping[str, Any] | Sequence[str] | str = (),
    columns: Mapping[str, str] | None = None,
    sites: Any = None,
    hospitals: Any = None,
    zones: Any = None,
    travel: Any = None,
    roads: str | PathLike[str] | None = None,
    roster: Any = None,
    travel_unit: str | None = None,
    missing_pairs: str = "error",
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
    """Fit an instance to a call log, test it on calls that it has not seen, and print the result.

    Args:
        calls: The log, as a DataFrame, an Arrow table, a file or a list of files. It has a row for
            each call, or for each unit sent.
        where: Keeps the rows that have one of the given values in each column, as in
            `{"Unit Type": ["MEDIC", "PRIVATE"]}` or `"Unit Type=MEDIC,PRIVATE"`. In a value, `*`
            stands for any text. `"Unit Type!=ENGINE"` drops rows.
        columns: Headers by role, as in `{"received": "Created"}`. An empty header ignores a role.
            A role such as `"sites.id"` names a column of another table.
        sites: Stations and candidate sites, like sites.csv. By default, the zones' centres.
        hospitals: Like hospitals.csv. With them, each step of a mission is modelled.
        zones: Your own zones, in place of H3 cells.
        travel: Travel times from the sites to the zones, like travel.csv.
        roads: An OpenStreetMap extract, to time every drive by road.
        roster: Today's shifts, like roster.csv. By default, the `existing` of `sites`, or else
            those that the log's units worked.
        travel_unit: "seconds", "minutes" or "hours", where the travel times name none.
        missing_pairs: "unreachable" if a pair without a travel time has no route.
        resolution: Of the H3 cells, from 0 to 10. By default 8, or coarser for a sparse log.
        speed_kmh: The speed along a straight line, in place of the fitted one.
        crs: The system of projected coordinates, such as "EPSG:28992".
        timezone: Such as "Europe/Oslo". By default, that of the nearest town.
        date_order: "dmy", "mdy" or "ymd", where no date shows it.
        encoding: The code page of files that are not Unicode.
        decimal: "." or ",", where no number shows the mark.
        name: The instance's name. By default, the name of the log's file.
        quiet: Print nothing.

    Returns:
        The fitted instance, with today's fleet, and with the verdict in `settings.backtest`.
        `Instance.save` writes it to a folder, and draws the backtest there in fit.html.

    Raises:
        InputError: A table or option is wrong or ambiguous. The message names the cure.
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
    request = FitRequest(
        calls,
        validated(Log, how, lambda _: "fit"),
        setting='{key}="{value}"',
        name=name or (Path(calls).stem if isinstance(calls, str | PathLike) else "fitted"),
        zones=zones,
        sites=sites,
        hospitals=hospitals,
        travel=travel,
        roads=roads,
        roster=roster,
        travel_unit=travel_unit,
        missing_pairs=missing_pairs,
        resolution=resolution,
        speed_kmh=speed_kmh,
    )
    fitted = fit_instance(request)
    instance, summary = FittedInstance._of(fitted.instance), summarise(fitted)
    object.__setattr__(instance, "_summary", summary)
    if not quiet:
        print(summary)
    return instance


def save_fitted(instance: model.Instance, summary: FitSummary, folder: Path) -> None:
    from ambray.report.fit_page import write_fit_page  # which is slow to load

    with fresh_folder(folder) as scratch:
        instance_folder.save(instance, scratch)
        write_fit_page(instance, summary, scratch / PAGE)


def _filters(where: Mapping[str, Any] | Sequence[str] | str) -> dict[str, tuple[str, ...]]:
    if not isinstance(where, Mapping):
        return parse_where([where] if isinstance(where, str) else where)
    return {
        column: tuple(map(str, values))
        if isinstance(values, Iterable) and not isinstance(values, str)
        else (str(values),)
        for column, values in where.items()
    }
