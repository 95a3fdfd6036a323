"""Plans as tables that name sites and zones by id: plan.csv and dispatch.csv."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ambray.arrays import Ints
from ambray.errors import InputError
from ambray.io import headers
from ambray.io.dialect import Dialect
from ambray.io.table import Table
from ambray.io.tables import read_table
from ambray.model.ids import first_repeat, locate
from ambray.model.instance import Instance
from ambray.model.plan import NO_SITE, Plan
from ambray.model.wording import listed

EXISTING = "existing"
MOST_AMBULANCES = 100_000
DIALECT = Dialect(setting="")  # no option says how a plan is spelt


def read_plan(source: Any, instance: Instance) -> dict[str, pa.Table]:
    """Check a plan against an instance, and return it as clean tables.

    The source is a table's file, a run folder, "existing", a DataFrame, a Result or a Plan.
    Dispatch lists come with a run folder, a Result, or a plan.csv that has dispatch.csv beside it.
    """
    if isinstance(source, Plan):
        return plan_tables(source, instance)
    if isinstance(source, str) and source == EXISTING:
        if not instance.sites.existing.any():
            raise InputError(
                'The instance has no existing ambulances. Add a column "existing" to sites.csv, '
                "or name a plan.csv or a run folder."
            )
        return plan_tables(Plan.of(instance.sites.existing), instance)
    plan, dispatch = _tables_of(source)
    tables = plan_tables(_plan_in(plan, dispatch, instance), instance)
    if not len(tables["plan"]):
        raise InputError(f"{plan.name} has no ambulances. Give at least one site one.")
    return tables


def plan_from_tables(tables: Mapping[str, pa.Table], instance: Instance) -> Plan:
    dispatch = Table.of("dispatch", tables["dispatch"]) if "dispatch" in tables else None
    return _plan_in(Table.of("plan", tables["plan"]), dispatch, instance)


def plan_tables(plan: Plan, instance: Instance) -> dict[str, pa.Table]:
    """The table "plan", by period, tier and site; and "dispatch" if the plan has lists."""

    def named(names: Sequence[str], positions: Ints) -> pa.Array:
        return pa.array(list(names), pa.string()).take(positions)

    def shifts(tier: Ints, period: Ints, tiers: Sequence[str]) -> dict[str, pa.Array]:
        columns = (("tier", tiers, tier), ("period", plan.periods, period))
        return {header: named(names, at) for header, names, at in columns if names}

    period, tier, site = np.nonzero(plan.ambulances)
    counts = {
        "site": named(instance.sites.ids, site),
        "ambulances": plan.ambulances[period, tier, site],
    }
    tables = {"plan": pa.table(counts | shifts(tier, period, plan.tiers))}
    if plan.lists is not None:
        shared = (plan.lists == plan.lists[:, :1]).all()  # by all tiers, so written once
        period, tier, zone, rank = on_list = np.nonzero(
            (plan.lists[:, :1] if shared else plan.lists) != NO_SITE
        )
        lists = {
            "zone": named(instance.zones.ids, zone),
            "rank": rank + 1,
            "site": named(instance.sites.ids, plan.lists[on_list]),
        }
        tables["dispatch"] = pa.table(lists | shifts(tier, period, () if shared else plan.tiers))
    return tables


def _tables_of(source: Any) -> tuple[Table, Table | None]:
    if isinstance(source, str | PathLike):
        path = Path(source).expanduser()
        if path.is_dir() and not (path := path / "plan.csv").exists():
            raise InputError(f"{source} has no plan.csv. Name a run folder that holds a plan.")
        lists = path.with_name("dispatch.csv")
        has_lists = path.name == "plan.csv" and lists.exists()
        return read_table(path, DIALECT), read_table(lists, DIALECT) if has_lists else None
    if hasattr(type(source), "plan"):  # a Result, which lies in a layer above
        return read_table(source.plan, name="plan"), read_table(source.dispatch, name="dispatch")
    return read_table(source, name="plan"), None


def _plan_in(table: Table, dispatch: Table | None, instance: Instance) -> Plan:
    site_column = table.require(headers.PLAN_SITE, "each base's id")
    count_column = table.require(headers.AMBULANCES, "the number at each base")
    site = table.positions(site_column, instance.sites.ids, "site")
    counts = table.counts(count_column, "Give a whole number from 0 up.")
    cure = f"A plan holds at most {MOST_AMBULANCES:,} ambulances."
    table.refuse(count_column, counts.cumsum() > MOST_AMBULANCES, cure)
    tiers, tier = _tiers(table, instance.settings.tiers)
    periods, period = _periods(table, [each.start for each in instance.settings.periods])
    ambulances = np.zeros((len(periods) or 1, len(tiers) or 1, len(instance.sites)), np.int64)
    _once(table, site_column, np.ravel_multi_index((period, tier, site), ambulances.shape))
    ambulances[period, tier, site] = counts
    crowded = (ambulances.sum(axis=1) > instance.sites.capacity)[period, site] & (counts > 0)
    if crowded.any():
        at = int(crowded.argmax())
        cure = f"It has room for {instance.sites.capacity[site[at]]}. Move some ambulances away."
        raise table.fault(site_column, at, f"{cure} Or raise its capacity in sites.csv.")
    lists = _lists_in(dispatch, instance, tiers, periods) if dispatch else None
    return Plan(ambulances, lists, tiers, periods)


def _lists_in(
    table: Table, instance: Instance, tiers: tuple[str, ...], periods: tuple[str, ...]
) -> Ints:
    zone_column = table.require(headers.ZONE, "each list's zone")
    rank_column = table.require(headers.RANK, "each site's place on the list, from 1")
    site_column = table.require(headers.SITE, "the sites on the lists")
    zone = table.positions(zone_column, instance.zones.ids, "zone")
    site = table.positions(site_column, instance.sites.ids, "site")
    cure = "Number each zone's sites from 1."
    rank = table.counts(rank_column, cure) - 1
    table.refuse(rank_column, (rank < 0) | (rank >= len(instance.sites)), cure)
    own_tiers, tier = _tiers(table, tiers, "the plan")
    own_periods, period = _periods(table, periods, "the plan")
    shape = (len(own_periods) or 1, len(own_tiers) or 1, len(instance.zones))
    owner = np.ravel_multi_index((period, tier, zone), shape)
    _once(table, rank_column, owner * len(instance.sites) + rank)
    _once(table, site_column, owner * len(instance.sites) + site)
    lists = np.full((*shape, rank.max() + 1), NO_SITE, np.int64)
    lists[period, tier, zone, rank] = site
    # Lists that name no period or no tier hold for every one.
    return np.broadcast_to(lists, (len(periods) or 1, len(tiers) or 1, *lists.shape[2:])).copy()


def _tiers(
    table: Table, known: Sequence[str], owner: str = "the instance"
) -> tuple[tuple[str, ...], Ints]:
    header = table.find(headers.TIER if known else headers.TIER[:1])
    if header is None or table.blank(header).all():
        return (), np.zeros(len(table), np.int64)
    return tuple(known), _among(table, header, table.texts(header, "Name a tier."), known, owner)


def _periods(
    table: Table, known: Sequence[str], owner: str = "the instance"
) -> tuple[tuple[str, ...], Ints]:
    header = table.find(headers.PERIOD if known else headers.PERIOD[:1])
    if header is None or table.blank(header).all():
        return (), np.zeros(len(table), np.int64)
    starts = [_as_start(text) for text in table.texts(header, "Give the period's start.")]
    return tuple(known), _among(table, header, starts, known, owner)


def _as_start(text: str) -> str:
    """A time of day as "08:00", which spreadsheets turn into "8:00" or "8:00:00 AM"."""
    found = re.fullmatch(r"(\d\d?):(\d\d)(?::00(?:\.0+)?)?\s*(?:([ap])m)?", text, re.IGNORECASE)
    if not found:
        return text
    hour = int(found[1]) % 12 + 12 * (found[3] in "pP") if found[3] else int(found[1])
    return f"{hour:02}:{found[2]}"


def _among(table: Table, header: str, texts: list[str], known: Sequence[str], owner: str) -> Ints:
    found = locate(texts, known)
    cure = f"Those of {owner} are {listed(known, 24)}."
    table.refuse(header, found < 0, cure if known else f"Remove the column: {owner} has none.")
    return found


def _once(table: Table, header: str, keys: Ints) -> None:
    at, earlier = first_repeat(keys)
    if at >= 0:
        raise table.fault(header, at, f"Row {table.rows[earlier]} has it too. Keep one of them.")
