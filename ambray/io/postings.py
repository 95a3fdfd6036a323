"""A posting list as a table: posting.csv."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ambray.arrays import Ints
from ambray.errors import InputError
from ambray.io import headers
from ambray.io.plan_columns import MOST_AMBULANCES, named, refuse_crowding, refuse_repeats, tiers_in
from ambray.io.table import Table
from ambray.model.instance import Instance
from ambray.model.plan import NO_SITE, Plan
from ambray.model.wording import counted


def is_posting(table: Table) -> bool:
    return bool(table.find(headers.RANK) and not table.find((*headers.ZONE, *headers.AMBULANCES)))


def posting_in(table: Table, instance: Instance) -> Plan:
    """The plan that has an ambulance for each rank of the list."""
    rank_column = table.require(headers.RANK, "each post's place on the list, from 1")
    site_column = table.require(headers.PLAN_SITE, "each post's site")
    if not len(table):
        raise InputError(f"{table.name} has no rows. Give one for each ambulance, or remove it.")
    if not instance.travel.knows("site", "site"):
        raise InputError(
            f"{table.name} moves ambulances between sites, but those drives have no times. "
            "Give sites.csv coordinates and set speed_kmh under [travel], or use ambray roads."
        )
    site = table.positions(site_column, instance.sites.ids, "site")
    tiers, tier = tiers_in(table, instance.settings.tiers)
    cure = f"Number the rows{' of each tier' * bool(tiers)} from 1, with no gap."
    rank = table.counts(rank_column, cure) - 1
    table.refuse(rank_column, (rank < 0) | (rank >= MOST_AMBULANCES), cure)
    refuse_repeats(table, rank_column, tier * MOST_AMBULANCES + rank)
    ranks = np.full((len(tiers) or 1, rank.max() + 1), NO_SITE, np.int64)
    ranks[tier, rank] = site
    if (after_gap := (rank > 0) & (ranks[tier, rank - 1] == NO_SITE)).any():
        at = int(after_gap.argmax())
        raise table.fault(rank_column, at, f"No row has the rank {rank[at]}. {cure}")

    so_far, order = np.empty(len(site), np.int64), np.lexsort((rank, site))
    so_far[order] = 1 + np.arange(len(site)) - np.searchsorted(site[order], site[order])
    refuse_crowding(table, site_column, so_far, instance.sites.capacity[site])
    table.use(rank_column, "rank")
    table.use(site_column, "site")
    return Plan.of_posting(ranks, len(instance.sites), tiers)


def with_posting(plan: Plan, listed: Plan, name: str) -> Plan:
    """Give a plan the posting list of `listed`, which was read from the table `name`."""
    cure = "Or pass --no-posting, to send every ambulance back to its own base."
    if len(plan.ambulances) > 1:
        raise InputError(f"{name} needs a plan for the whole day, not one by period. {cure}")
    ranks, fleet = listed.ambulances[0].sum(axis=1), plan.ambulances[0].sum(axis=1)
    if len(ranks) != len(fleet):
        raise InputError(f"Give both {name} and the plan a column tier, or neither. {cure}")
    # A roster's fleet changes by the hour, and a tier without a list keeps to its own bases.
    for tier in np.flatnonzero((ranks != fleet) & (ranks > 0) & (plan.roster is None)):
        own = f' of tier "{plan.tiers[tier]}"' if plan.tiers else ""
        raise InputError(
            f"{name} has {counted(int(ranks[tier]), 'row')}{own}, but the plan has "
            f"{counted(int(fleet[tier]), 'ambulance')}. Give it a row for each. {cure}"
        )
    return replace(plan, posting=listed.posting)


def posting_table(ranks: Ints, tiers: tuple[str, ...], instance: Instance) -> pa.Table:
    tier, rank = np.nonzero(ranks != NO_SITE)
    columns = {"rank": rank + 1, "site": named(instance.sites.ids, ranks[tier, rank])}
    return pa.table(columns | ({"tier": named(tiers, tier)} if tiers else {}))
