"""What the integer programmes of several jobs share."""

import numpy as np
from scipy import sparse

from ambray.arrays import Ints

# From a start that is optimal or nearly so, HiGHS's own searches only delay the proof.
PROOF_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


def group_sums(group: Ints, groups: int) -> sparse.csr_array:
    """The matrix that adds up the variables of each group."""
    entries = np.ones(len(group)), (group, np.arange(len(group)))
    return sparse.csr_array(entries, shape=(groups, len(group)))
