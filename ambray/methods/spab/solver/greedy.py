"""Where a plan that falls short most needs another ambulance."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ambray.arrays import Ints
from ambray.methods.spab.solver.network import CallNetwork, SiteCosts


def sites_to_add(
    network: CallNetwork, costs: SiteCosts, ambulances: Ints, held: NDArray[np.int32], lacking: Ints
) -> Ints:
    """For each row that lacks calls, the site with room that reaches most of them for its cost.

    `held` is each call's present option. The sites are distinct, and there may be none.
    """
    patterns, standards = network.counts_in.shape
    missed = network.counts_in[network.pattern] != network.rows[held]
    by_pattern = [np.bincount(network.pattern[calls], minlength=patterns) for calls in missed.T]
    pattern = np.repeat(np.arange(patterns), np.diff(network.first_option))
    option = np.repeat(np.arange(len(pattern)), np.diff(network.first_site))
    exact = np.arange(len(option)) < network.better_from[option]
    option, site = option[exact], network.sites[exact]
    calls = np.transpose(by_pattern)[pattern[option]]
    places = network.rows[option].ravel() % len(lacking), np.repeat(site, standards)
    helped = sparse.coo_array((calls.ravel(), places), (len(lacking), len(ambulances))).toarray()
    price = costs.ambulance + costs.base * (ambulances == 0)
    value = (helped * (ambulances < costs.most) / price)[:-1][lacking[:-1] > 0]
    return np.unique(value.argmax(axis=1)[value.any(axis=1)])
