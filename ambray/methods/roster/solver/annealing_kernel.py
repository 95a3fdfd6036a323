"""The compiled loop that tries moves at one temperature and one set of penalties.

A roster is judged by its totals: each measure's loss in a week, the paid hours, and, where there
is an hourly floor, the first standard's loss in each slot.
"""

import math
from typing import NamedTuple

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.compiled import kernel, shared_step, signed, step
from ambray.methods.roster.solver import moves
from ambray.methods.roster.solver.changed_slots import (
    ChangedSlots,
    doubtful_hours,
    forget_solved,
    list_slots,
    unsolved_loss,
)
from ambray.methods.roster.solver.flow import (
    Flow,
    Network,
    Workspace,
    copy_solution,
    estimate,
    settle,
)
from ambray.methods.roster.solver.ledger import (
    ADDED,
    COST,
    PAID,
    VEHICLES,
    Ledger,
    Tariff,
    enter,
    within_limits,
)
from ambray.methods.roster.solver.moves import NEW, Choices, Move, Shifts
from ambray.references import by_reference

STEEPEST = 3.0  # the exponent beyond which a penalty rises in a straight line
DOUBT = 0.12  # the hours by which one hour of a change may be worth more than another
MOST_POSTS = 8  # that one move changes


class Penalty(NamedTuple):
    """What each total adds to the energy: `slope`, `kink` above `target`, and an exponential."""

    slope: Floats
    kink: Floats
    target: Floats
    price: Floats  # the exponential's slope at `aim`
    aim: Floats
    softness: Floats  # the rise in the total that multiplies that slope by e


class Annealer(NamedTuple):
    """The problem, the state and the work arrays of one run."""

    network: Network
    near_streams: Ints  # by site
    weight: Floats  # slots by measures: from the model's loss a second to the loss in a week
    floored: Bools  # by measure: whether the hourly floor counts it
    slot_hours: Floats  # in a week
    choices: Choices
    tariff: Tariff
    penalty: Penalty
    shifts: Shifts
    ledger: Ledger
    now: Flow
    totals: Floats
    # The rest describes the move that is being tried.
    move: Move
    trial: Flow
    trial_totals: Floats
    posts: Ints
    changed: ChangedSlots
    streams: Ints
    marked: Bools  # by stream
    work: Workspace


@step
def _charge(penalty: Penalty, at: int, total: float) -> float:
    excess = (total - penalty.aim[at]) / penalty.softness[at]
    rise = math.exp(min(excess, STEEPEST)) * (1 + max(excess - STEEPEST, 0.0))
    straight = penalty.slope[at] * total + penalty.kink[at] * max(total - penalty.target[at], 0.0)
    return float(straight + penalty.price[at] * penalty.softness[at] * rise)


@kernel
def load(annealer: Annealer, posts: Ints, patterns: Ints) -> None:
    """Start from these shifts, less any that break the limits on sites, vehicles and bases."""
    run = by_reference(annealer)
    for at in range(len(posts)):
        for sign in range(1, -2, -2):
            enter(run.tariff, run.choices, run.ledger, run.now.crews, posts[at], patterns[at], sign)
            if sign > 0 and within_limits(run.tariff, run.ledger, signed(ADDED)):
                end = run.shifts.size[0]
                run.shifts.post[end], run.shifts.pattern[end] = posts[at], patterns[at]
                run.shifts.size[0] += 1
                break


@kernel
def try_moves(annealer: Annealer, count: int, temperature: float, seed: int) -> None:
    run = by_reference(annealer)
    np.random.seed(seed)
    energy = _energy(run)
    for _ in range(count):
        if not moves.propose(run.choices, run.shifts, run.ledger.surplus, run.move):
            continue
        most = energy - temperature * math.log(1 - np.random.random())
        for sign in range(1, -2, -2):  # the second turn takes a rejected move back
            for at in range(run.move.size[0]):
                own = sign if run.move.position[at] == NEW else -sign
                post, pattern = run.move.post[at], run.move.pattern[at]
                enter(run.tariff, run.choices, run.ledger, run.trial.crews, post, pattern, own)
            if sign > 0 and _accepted(run, most):
                energy = _energy(run)
                break


@step
def _accepted(run: Annealer, most: float) -> bool:
    """Judge the move roughly and then with care, and make it if its energy is at most `most`."""
    allowed = within_limits(run.tariff, run.ledger, len(run.tariff.most))
    if not (allowed and run.ledger.used[VEHICLES]):
        return False
    posts, changed = run.posts[: _list_posts(run)], run.changed
    list_slots(changed, run.now.crews, run.trial.crews, posts, run.slot_hours)
    slots, streams = changed.slot[: changed.size[0]], run.streams[: _list_streams(run, posts)]
    for careful in range(2):
        _reset_totals(run, slots)
        for done in range(len(slots)):
            if careful:
                settle(run.network, run.trial, slots[done], run.work)
            else:
                estimate(run.network, run.now, run.trial, slots[done], streams, run.work)
            _add_to_totals(run, slots[done])
            # A few slots are enough to show that most moves are hopeless.
            sampled = changed.size[1] <= done + 1 < len(slots) and not careful
            if sampled and _trial_energy(run) > most + DOUBT * doubtful_hours(changed):
                return False
        if not _trial_energy(run) <= most:
            return False
    _keep(run, posts, slots)
    return True


@shared_step
def _trial_energy(run: Annealer) -> float:
    energy, measures = run.ledger.sums[COST], run.weight.shape[1]
    for at in range(len(run.totals)):
        rest = unsolved_loss(run.changed, at) if at < measures else 0.0
        energy += _charge(run.penalty, at, run.trial_totals[at] + rest)
    return energy


@step
def _energy(run: Annealer) -> float:
    energy = run.ledger.sums[COST]
    for at in range(len(run.totals)):
        energy += _charge(run.penalty, at, run.totals[at])
    return energy


@step
def _reset_totals(run: Annealer, slots: Ints) -> None:
    """A slot counts as within its floor until it has been solved."""
    measures = run.weight.shape[1]
    forget_solved(run.changed)
    for at in range(len(run.totals)):
        run.trial_totals[at] = run.totals[at]
    run.trial_totals[measures] = run.ledger.sums[PAID]
    for at in range(len(slots) * (len(run.totals) > measures + 1)):
        run.trial_totals[measures + 1 + slots[at]] = 0.0


@step
def _add_to_totals(run: Annealer, slot: int) -> None:
    measures, group = run.weight.shape[1], run.changed.group[slot]
    run.changed.solved[group] += 1
    run.changed.solved_hours[group] += run.slot_hours[slot]
    for at in range(measures):
        loss = run.weight[slot, at] * run.trial.loss[slot, at]
        rise = loss - run.weight[slot, at] * run.now.loss[slot, at]
        run.trial_totals[at] += rise
        run.changed.loss[group, at] += rise
        if run.floored[at]:
            run.trial_totals[measures + 1 + slot] += loss


@step
def _keep(run: Annealer, posts: Ints, slots: Ints) -> None:
    for slot in slots:
        copy_solution(run.trial, run.now, slot)
        for post in posts:
            run.now.crews[slot, post] = run.trial.crews[slot, post]
    for at in range(len(run.totals)):
        run.totals[at] = run.trial_totals[at]
    moves.make(run.shifts, run.move)


@step
def _list_posts(run: Annealer) -> int:
    count = 0
    for post in run.move.post[: run.move.size[0]]:
        run.posts[count], known = post, 0
        while run.posts[known] != post:
            known += 1
        count += known == count
    return count


@step
def _list_streams(run: Annealer, posts: Ints) -> int:
    for post in posts:
        for stream in run.near_streams[post % len(run.near_streams)]:
            run.marked[stream] = True
    count = 0
    for stream in range(len(run.marked)):
        run.streams[count] = stream
        count += run.marked[stream]
        run.marked[stream] = False
    return count
