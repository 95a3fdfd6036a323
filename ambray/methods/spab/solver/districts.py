"""Splits the model into districts of whole regions, whose lower bounds add up.

Each call and each site belongs to one district. A site may still serve another district's call,
and is paid for it what the master's prices gave it. The call's own district may buy that service
at the same pay. The payments cancel, so the districts' optima add up to a bound, and at the
master's prices that is the master's bound. Each district can then raise its own part.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from ambray.arrays import Floats, Ints
from ambray.methods.hourly.requirements import NO_ROW
from ambray.methods.spab.solver.master import Border, MasterIterate
from ambray.methods.spab.solver.network import CallNetwork, SiteCosts


class Partition(NamedTuple):
    """The district of each site, and of each pattern of calls."""

    site: Ints
    pattern: Ints

    @property
    def districts(self) -> int:
        return int(self.site.max()) + 1

    def rows(self, network: CallNetwork) -> Ints:
        """The district of each row, or −1 if its calls lie in several."""
        count = len(network.needed)
        holds = np.zeros((count, self.districts), np.bool_)
        holds[network.counts_in % count, self.pattern[:, None]] = True
        return np.where(holds.sum(axis=1) == 1, holds.argmax(axis=1), -1)

    def shared_bound(self, network: CallNetwork, multiplier: Floats) -> float:
        """The part of the bound that comes from the rows of no one district."""
        return float(multiplier @ (network.needed * (self.rows(network) < 0)))


def partition(network: CallNetwork, root: MasterIterate, most_sites: int) -> Partition:
    """Join the regions that pay one another's sites the most, up to `most_sites` a district."""
    in_row = np.bincount(network.counts_in[network.pattern].ravel() % len(network.needed))
    size = np.where(network.counts_in == NO_ROW, np.inf, in_row.take(network.counts_in))
    smallest_row = network.counts_in[np.arange(len(size)), size.argmin(axis=1)]
    _, region = np.unique(smallest_row, return_inverse=True)
    paid = _payments(network, root, region)
    home = paid.argmax(axis=0)
    trade = paid @ np.eye(len(paid))[home]
    trade, sites = trade + trade.T, np.bincount(home, minlength=len(paid))
    district = np.arange(len(paid))
    while True:
        smaller, exists = np.minimum(sites[:, None], sites), district == np.arange(len(paid))
        fits = np.triu((sites[:, None] + sites <= most_sites) | (smaller == 0), 1)
        fits &= exists[:, None] & exists
        if not fits.any():
            _, district = np.unique(district, return_inverse=True)
            return Partition(district[home], district[region])
        kept, joined = divmod(np.where(fits, trade / (1 + smaller), -1).argmax(), len(paid))
        district[district == joined] = kept
        sites[kept] += sites[joined]
        trade[kept] += trade[joined]
        trade[:, kept] += trade[:, joined]


def _payments(network: CallNetwork, root: MasterIterate, region: Ints) -> Floats:
    """Regions by sites: what their calls offer to each site."""
    pattern = np.repeat(np.arange(len(region)), np.diff(network.first_option))
    worth = root.multiplier[network.rows[:-1]].sum(axis=1)
    calls = np.bincount(network.pattern, minlength=len(region))
    prices = np.bincount(network.pattern, root.price, len(region))
    pay = np.maximum(worth * calls[pattern] - prices[pattern], 0)
    option = np.repeat(np.arange(len(pattern)), np.diff(network.first_site))
    entries = pay[option], (region[pattern[option]], network.sites)
    return np.asarray(sparse.coo_array(entries, (region.max() + 1, len(root.levels))).toarray())


@dataclass(frozen=True, eq=False)
class BoundDistrict:
    """A model of one district's sites, its calls, and the other calls that pay its sites."""

    sites: Ints
    network: CallNetwork
    costs: SiteCosts
    border: Border
    offset: float  # the agreed prices of the other calls, which count in their own districts

    @classmethod
    def of(
        cls,
        network: CallNetwork,
        costs: SiteCosts,
        parts: Partition,
        number: int,
        root: MasterIterate,
    ) -> Self:
        inside, options = parts.site == number, len(network.rows)
        pattern = np.repeat(np.arange(len(parts.pattern)), np.diff(network.first_option))
        option = np.repeat(np.arange(options - 1), np.diff(network.first_site))
        exact = np.arange(len(option)) < network.better_from[option]
        kept, own = inside[network.sites], parts.pattern == number
        outside = np.bincount(option[exact & ~kept], minlength=options) > 0
        outside[:-1] |= ~own[pattern]  # so the price of another district's call cannot fall
        worth = root.multiplier[network.rows].sum(axis=1)
        offered = np.zeros(len(own))
        np.maximum.at(offered, pattern[option[exact & kept]], worth[option[exact & kept]])
        calls = np.flatnonzero(own[network.pattern] | (offered[network.pattern] > root.price))
        before = np.append(0, kept.cumsum())
        smaller = network._replace(
            first_call=np.searchsorted(calls, network.first_call),
            pattern=network.pattern[calls],
            first_site=before[network.first_site],
            better_from=before[network.better_from],
            sites=(inside.cumsum() - 1)[network.sites[kept]],
            needed=network.needed * (parts.rows(network) == number),
        )
        return cls(
            np.flatnonzero(inside),
            smaller,
            SiteCosts(costs.base[inside], costs.ambulance, costs.most[inside]),
            Border(outside, worth, root.price[calls]),
            float(root.price[calls][~own[smaller.pattern]].sum()),
        )
