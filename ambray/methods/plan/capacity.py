"""Standards that fail even when every site is full."""

import numpy as np

from ambray.errors import InfeasibleError
from ambray.methods import sampling
from ambray.methods.plan.solver.network import QueueingModel
from ambray.methods.plan.solver.start import fullest_plan
from ambray.methods.workers import Workers
from ambray.model.wording import listed, percent, round_down
from ambray.simulation.results.certificate import lower_bounds
from ambray.simulation.results.overload import is_overloaded
from ambray.simulation.sample import Sample


def refuse_if_sites_are_too_small(model: QueueingModel, sample: Sample, workers: Workers) -> None:
    """Raise InfeasibleError if the fullest plan surely misses a standard."""
    instance, measures = model.instance, model.measures
    plan = model.plan(fullest_plan(model))
    totals = sampling.simulate(instance, plan, workers, sample, keep=False)
    due, missed = totals.batches.due, totals.batches.due - totals.batches.on_time
    missed_by_zone = (totals.zone_due - totals.zone_on_time).sum(axis=0).T
    lines = []
    for measure in np.flatnonzero(lower_bounds(missed, due) > measures.allowed).tolist():
        share = 1 - missed[:, measure].sum() / due[:, measure].sum()
        missed_calls = (missed_by_zone * (measures.of_zone == measure)).sum(axis=0)
        short = measures.shortfall(measure, share, missed_calls)
        where = "" if short.region is None else f" in region {short.region}"
        lines.append(
            f"No plan reaches {short.standard}{where}: with every site full, "
            f"{percent(round_down(share))} of its calls are on time. Raise the capacities or "
            f"add a site near zone{'s' * (len(short.zones) > 1)} {listed(short.zones)}."
        )
    if lines and is_overloaded(totals):
        lines.append("Even that fleet is overloaded: its queue grows without end.")
    if lines:
        raise InfeasibleError("\n".join(lines))
