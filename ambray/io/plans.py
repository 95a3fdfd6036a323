"""Plans as tables that name sites and zones by id: plan.csv, and the tables that go with it."""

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
from ambray.io.plan_columns import (
    counts_in,
    named,
    periods_in,
    refuse_crowding,
    refuse_repeats,
    tiers_in,
)
from ambray.io.postings import is_posting, posting_in, posting_table, with_posting
from ambray.io.result_file import newest_whole
from ambray.io.rosters import is_roster, roster_in, roster_table
from ambray.io.table import Table
from ambray.io.tables import read_table
from ambray.model.instance import Instance
from ambray.model.plan import NO_SITE, Plan

EXISTING = "existing"
PLAN_TABLES = ("dispatch", "posting", "roster", "plan")  # each is saved as NAME.csv
DIALECT = Dialect(setting="")  # no option says how a plan is spelt


def read_plan(source: Any, instance: Instance, *, posting: bool = True) -> dict[str, pa.Table]:
    """Check a plan against an instance, and return it as clean tables.

    The source is a table's file, a run folder, "existing", a DataFrame, a Result or a Plan.
    A table holds ambulances by site, a roster or a posting list. Any file comes with the
    posting.csv beside it, unless `posting` is off, and a plan.csv with the dispatch.csv.
    """
    if isinstance(source, Plan):
        plan = source
    elif isinstance(source, str) and source == EXISTING:
        plan = _existing(instance, posting)
    else:
        tables = _tables_of(source)
        if not posting and len(tables) > 1:
            tables.pop("posting", None)
        plan = _plan_of(tables, instance)
        if not plan.fleet:
            name = tables["plan"].name
            raise InputError(f"{name} has no ambulances. Give at least one site one.")
    clean = plan_tables(plan, instance)
    return {name: table for name, table in clean.items() if posting or name != "posting"}


def plan_from_tables(tables: Mapping[str, pa.Table], instance: Instance) -> Plan:
    own = {name: Table.of(name, tables[name]) for name in PLAN_TABLES if name in tables}
    return _plan_of(own, instance)


def plan_tables(plan: Plan, instance: Instance) -> dict[str, pa.Table]:
    """The table "plan", by period, tier and site; and those of `PLAN_TABLES` that it has."""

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
    if plan.roster:
        tables["roster"] = roster_table(plan.roster, instance)
    if plan.posting is not None:
        tables["posting"] = posting_table(plan.posting, plan.tiers, instance)
    return tables


def _existing(instance: Instance, posting: bool) -> Plan:
    plan = Plan.existing(instance)
    if not plan.fleet:
        raise InputError(
            'The instance has no existing ambulances. Add a column "existing" to sites.csv or a '
            "roster.csv beside it, or name a plan.csv or a run folder."
        )
    if plan.posting is None or plan.roster or plan.tiers or not instance.sites.existing.any():
        return plan
    at_home = Plan.of(instance.sites.existing)
    return with_posting(at_home, plan, "The instance's posting.csv") if posting else at_home


def _tables_of(source: Any) -> dict[str, Table]:
    if hasattr(type(source), "plan"):  # a Result, which lies in a layer above
        frames = {name: getattr(source, name) for name in PLAN_TABLES}
        kept = (name for name in PLAN_TABLES if name == "plan" or len(frames[name]))
        return {name: read_table(frames[name], name=name) for name in kept}
    if not isinstance(source, str | PathLike):
        return _by_kind(read_table(source, name="plan"))
    path = Path(source).expanduser()
    if path.is_dir():
        files = (newest_whole(path) / f"{name}.csv" for name in ("roster", "plan", "posting"))
        if (first := next(filter(Path.exists, files), None)) is None:
            raise InputError(f"{source} has no plan.csv. Name a run folder that holds a plan.")
        path = first
    tables = _by_kind(read_table(path, DIALECT), path.stem.casefold())
    for name in ("posting", "dispatch") if path.name == "plan.csv" else ("posting",):
        if name not in tables and (beside := path.with_name(f"{name}.csv")).exists():
            tables[name] = read_table(beside, DIALECT)
    return tables


def _by_kind(table: Table, name: str = "") -> dict[str, Table]:
    if name in ("roster", "posting"):
        return {name: table}
    return {"roster" if is_roster(table) else "posting" if is_posting(table) else "plan": table}


def _plan_of(tables: Mapping[str, Table], instance: Instance) -> Plan:
    if "roster" in tables:
        plan = Plan.of_roster(roster_in(tables["roster"], instance), len(instance.sites))
    elif "plan" in tables:
        plan = _plan_in(tables["plan"], tables.get("dispatch"), instance)
    else:
        return posting_in(tables["posting"], instance)
    if "posting" not in tables:
        return plan
    return with_posting(plan, posting_in(tables["posting"], instance), tables["posting"].name)


def _plan_in(table: Table, dispatch: Table | None, instance: Instance) -> Plan:
    site_column = table.require(headers.PLAN_SITE, "each base's id")
    count_column = table.require(headers.AMBULANCES, "the number at each base")
    site = table.positions(site_column, instance.sites.ids, "site")
    counts = counts_in(table, count_column)
    tiers, tier = tiers_in(table, instance.settings.tiers)
    periods, period = periods_in(table, [each.start for each in instance.settings.periods])
    ambulances = np.zeros((len(periods) or 1, len(tiers) or 1, len(instance.sites)), np.int64)
    refuse_repeats(table, site_column, np.ravel_multi_index((period, tier, site), ambulances.shape))
    ambulances[period, tier, site] = counts
    at_once = ambulances.sum(axis=1)[period, site] * (counts > 0)
    refuse_crowding(table, site_column, at_once, instance.sites.capacity[site])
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
    own_tiers, tier = tiers_in(table, tiers, "the plan")
    own_periods, period = periods_in(table, periods, "the plan")
    shape = (len(own_periods) or 1, len(own_tiers) or 1, len(instance.zones))
    owner = np.ravel_multi_index((period, tier, zone), shape)
    refuse_repeats(table, rank_column, owner * len(instance.sites) + rank)
    refuse_repeats(table, site_column, owner * len(instance.sites) + site)
    lists = np.full((*shape, rank.max() + 1), NO_SITE, np.int64)
    lists[period, tier, zone, rank] = site
    # Lists that name no period or no tier hold for every one.
    return np.broadcast_to(lists, (len(periods) or 1, len(tiers) or 1, *lists.shape[2:])).copy()
