"""The slots that a move changes, in an order that lets the first few stand for them all.

Slots whose crews change in the same way are a group. One of each group comes first.
"""

import math
from typing import NamedTuple

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.compiled import step

MOST_GROUPS = 16  # any more are counted with the last


class ChangedSlots(NamedTuple):
    slot: Ints  # in order
    group: Ints  # by slot
    size: Ints  # the numbers of slots and of groups
    # The rest is by group.
    change: Ints  # a code for it
    hours: Floats
    solved_hours: Floats
    solved: Ints
    loss: Floats  # by measure too: the change in the slots that are solved


def empty_changed_slots(slots: int, measures: int) -> ChangedSlots:
    return ChangedSlots(
        slot=np.zeros(slots, np.int64),
        group=np.zeros(slots, np.int64),
        size=np.zeros(2, np.int64),
        change=np.zeros(MOST_GROUPS, np.int64),
        hours=np.zeros(MOST_GROUPS),
        solved_hours=np.zeros(MOST_GROUPS),
        solved=np.zeros(MOST_GROUPS, np.int64),
        loss=np.zeros((MOST_GROUPS, measures)),
    )


@step
def list_slots(
    changed: ChangedSlots, before: Ints, after: Ints, posts: Ints, hours: Floats
) -> None:
    """`before` and `after` are crews by slot and post, which differ only at `posts`."""
    count, groups = 0, 0
    for slot in range(len(before)):
        change = 0
        for post in posts:
            change = 64 * change + after[slot, post] - before[slot, post]
        if change == 0:
            continue
        group = 0
        while group < min(groups, MOST_GROUPS - 1) and changed.change[group] != change:
            group += 1
        if group == groups:
            changed.change[group], changed.hours[group] = change, 0.0
            groups += 1
        changed.group[slot] = group
        changed.hours[group] += hours[slot]
        other = int(np.random.random() * (count + 1))
        changed.slot[count] = changed.slot[other]
        changed.slot[other] = slot
        count += 1
    for group in range(groups):
        at = group
        while changed.group[changed.slot[at]] != group:
            at += 1
        changed.slot[group], changed.slot[at] = changed.slot[at], changed.slot[group]
    changed.size[0], changed.size[1] = count, groups


@step
def forget_solved(changed: ChangedSlots) -> None:
    for group in range(changed.size[1]):
        changed.solved[group], changed.solved_hours[group] = 0, 0.0
        for measure in range(changed.loss.shape[1]):
            changed.loss[group, measure] = 0.0


@step
def unsolved_loss(changed: ChangedSlots, measure: int) -> float:
    """The change in the slots that are not solved, if they are like the rest of their groups."""
    loss = 0.0
    for group in range(changed.size[1]):
        factor = changed.hours[group] / changed.solved_hours[group] - 1
        loss += factor * changed.loss[group, measure]
    return loss


@step
def doubtful_hours(changed: ChangedSlots) -> float:
    """The error of `unsolved_loss`, as a multiple of the spread between single hours."""
    variance = 0.0
    for group in range(changed.size[1]):
        variance += (changed.hours[group] - changed.solved_hours[group]) ** 2 / changed.solved[
            group
        ]
    return math.sqrt(variance)
