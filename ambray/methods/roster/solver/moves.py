"""The random changes that annealing tries. A move removes some shifts and adds others."""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Bools, Ints
from ambray.compiled import shared_step, signed, step

NEW = -1  # in place of a shift's position in the list

# The chance of each kind of move, added up. What is left over moves a whole base.
RELOCATE, RETIME, RETILE, EXCHANGE, ADD, REMOVE, LINE = np.cumsum(
    [0.26, 0.20, 0.16, 0.12, 0.12, 0.07, 0.05]
).tolist()
SECOND_MOVE = 0.08  # the chance that another change is made too, to pay for the first
REVISE = 0.4  # the chance of a move that suits a limit on changes, where there is one
MOST_MISMATCH = 2  # slots by which new shifts may end before or after those that they replace
LONG_MOVE_SLOTS = 36  # with more slots than this, moves of many shifts are tried less often
TRIES = 8


class Choices(NamedTuple):
    """What moves choose from. Times are in slots."""

    slots: int
    first: Ints  # by pattern
    span: Ints
    movable: Bools  # by pattern: whether this search may add or remove it
    similar: Ints  # patterns by ranks
    offered: Ints  # the patterns that may be added, in order of their first slot
    offered_from: Ints  # by slot: its first place in `offered`, with one more entry at the end
    near_sites: Ints  # sites by ranks
    tiers: int
    today: Ints  # rows of a post and a pattern, where changes are counted


class Shifts(NamedTuple):
    """A list with room to grow."""

    post: Ints
    pattern: Ints
    size: Ints  # of length 1


class Move(NamedTuple):
    post: Ints
    pattern: Ints
    position: Ints  # of a shift that is removed, or NEW
    size: Ints  # of length 1


@step
def propose(choices: Choices, shifts: Shifts, surplus: Ints, move: Move) -> bool:
    """Fill in a move, and say whether it may be made. `surplus` is over today's roster."""
    move.size[0] = 0
    if len(choices.today) and np.random.random() < REVISE:
        _revise(choices, shifts, surplus, move)
    for turn in range((not move.size[0]) * (1 + (np.random.random() < SECOND_MOVE))):
        kind, at = np.random.random() * (REMOVE if turn else 1.0), _below(shifts.size[0])
        if not shifts.size[0] or EXCHANGE <= kind < ADD:
            _add(choices, shifts, at, move)
        elif kind < RELOCATE and not turn:
            _replace(
                shifts, at, _near_post(choices, shifts, shifts.post[at]), shifts.pattern[at], move
            )
        elif kind < RETIME:
            pattern = choices.similar[shifts.pattern[at], _low(choices.similar.shape[1], 6.0)]
            _replace(shifts, at, shifts.post[at], pattern, move)
        elif kind < RETILE:
            _retile(choices, shifts, at, move)
        elif kind < EXCHANGE:
            _exchange(choices, shifts, at, move)
        elif kind < REMOVE:
            _note(move, shifts.post[at], shifts.pattern[at], at)
        elif np.random.random() * choices.slots < LONG_MOVE_SLOTS:
            _relocate_many(choices, shifts, at, kind >= LINE, move)
    for entry in range(move.size[0]):
        if not choices.movable[move.pattern[entry]]:
            return False
        for earlier in range(entry * (move.position[entry] != NEW)):
            if move.position[earlier] == move.position[entry]:
                return False
    return bool(0 < move.size[0] < len(move.post) <= len(shifts.post) - shifts.size[0])


@step
def make(shifts: Shifts, move: Move) -> None:
    for entry in range(move.size[0]):
        if move.position[entry] != NEW:
            shifts.post[move.position[entry]] = NEW
        else:
            at = shifts.size[0]
            shifts.post[at], shifts.pattern[at] = move.post[entry], move.pattern[entry]
            shifts.size[0] += 1
    kept = 0
    for at in range(shifts.size[0]):
        shifts.post[kept], shifts.pattern[kept] = shifts.post[at], shifts.pattern[at]
        kept += shifts.post[at] != NEW
    shifts.size[0] = kept


@shared_step
def _add(choices: Choices, shifts: Shifts, at: int, move: Move) -> None:
    """Anywhere, or just after another shift, so as to use its vehicle."""
    post = _below(choices.tiers * len(choices.near_sites))
    pattern = choices.offered[_below(len(choices.offered))]
    if shifts.size[0] and np.random.random() < 0.4:
        post, after = shifts.post[at], _starting_at(choices, _end(choices, shifts.pattern[at]))
        pattern = pattern if after == NEW else after
    _note(move, post, pattern, signed(NEW))


@step
def _retile(choices: Choices, shifts: Shifts, at: int, move: Move) -> None:
    """Cover about the hours of one, two or three shifts in a row with other shifts."""
    post, start, length = shifts.post[at], choices.first[shifts.pattern[at]], 0
    for _ in range(1 + _below(signed(3))):
        _note(move, post, shifts.pattern[at], at)
        length += (choices.first[shifts.pattern[at]] - start - length + 3) % choices.slots - 3
        length += choices.span[shifts.pattern[at]]
        at, gap = _next(choices, shifts, post, start + length, signed(3))
        if at == NEW or length + gap >= choices.slots:
            break
    removed = move.size[0]
    for _ in range(TRIES):
        move.size[0] = removed
        covered = (_below(signed(5)) - 2) * (np.random.random() < 0.5)
        while covered < length - MOST_MISMATCH:
            pattern = _starting_at(choices, start + covered)
            if pattern == NEW:
                break
            _note(move, post, pattern, signed(NEW))
            covered += choices.span[pattern]
        if abs(covered - length) <= MOST_MISMATCH:
            return
    move.size[0] = 0


@step
def _exchange(choices: Choices, shifts: Shifts, at: int, move: Move) -> None:
    """Two shifts that start or end at about the same time trade their posts."""
    post, pattern = shifts.post[at], shifts.pattern[at]
    for _ in range(TRIES):
        near = _near_post(choices, shifts, post)
        other, _ = _next(choices, shifts, near, choices.first[pattern] - 4, signed(8))
        if other != NEW and shifts.pattern[other] != pattern:
            _replace(shifts, at, near, pattern, move)
            _replace(shifts, other, post, shifts.pattern[other], move)
            return


@step
def _relocate_many(choices: Choices, shifts: Shifts, at: int, whole: bool, move: Move) -> None:
    """Move all the shifts of a post, or some in a row that one vehicle could work."""
    post, target = shifts.post[at], _near_post(choices, shifts, shifts.post[at])
    if np.random.random() < 0.15:
        target = NEW  # they are given up
    start, length = choices.first[shifts.pattern[at]], 0
    longest = choices.slots >> _below(signed(3))
    for each in range(shifts.size[0]):
        chosen = each if whole else at
        if shifts.post[chosen] == post:
            _note(move, post, shifts.pattern[chosen], chosen)
            if target != NEW:
                _note(move, target, shifts.pattern[chosen], signed(NEW))
        if not whole:
            length += choices.span[shifts.pattern[at]]
            at, gap = _next(choices, shifts, post, start + length, choices.slots)
            length += gap
            if at == NEW or length >= longest:
                break


@step
def _revise(choices: Choices, shifts: Shifts, surplus: Ints, move: Move) -> None:
    """Where changes are few, each should go from the idlest shift to the most needed one.

    So take a shift to any site and time: a new one, or one of today's, in place of another change.
    """
    chance, at = np.random.random(), _below(shifts.size[0])
    added, dropped = _an_added_shift(shifts, surplus), _a_dropped_shift(choices, surplus)
    if chance < 0.4 and added != NEW:
        at = added
    elif chance < 0.85 and dropped != NEW:
        _note(move, choices.today[dropped, 0], choices.today[dropped, 1], signed(NEW))
        if chance < 0.7 or added == NEW:
            _note(move, shifts.post[at], shifts.pattern[at], at)
            return
        _note(move, shifts.post[added], shifts.pattern[added], added)
    _note(move, shifts.post[at], shifts.pattern[at], at)
    if np.random.random() < 0.3:
        _note(move, _near_post(choices, shifts, shifts.post[at]), shifts.pattern[at], signed(NEW))
    else:
        _add(choices, shifts, _below(shifts.size[0]), move)


@step
def _an_added_shift(shifts: Shifts, surplus: Ints) -> int:
    chosen, seen = signed(NEW), 0
    for at in range(shifts.size[0]):
        if surplus[shifts.post[at], shifts.pattern[at]] > 0:
            seen += 1
            chosen = chosen if _below(seen) else at
    return int(chosen)


@step
def _a_dropped_shift(choices: Choices, surplus: Ints) -> int:
    """A row of `Choices.today`."""
    chosen, seen = signed(NEW), 0
    for row in range(len(choices.today)):
        if surplus[choices.today[row, 0], choices.today[row, 1]] < 0:
            seen += 1
            chosen = chosen if _below(seen) else row
    return int(chosen)


@shared_step
def _next(choices: Choices, shifts: Shifts, post: int, slot: int, most: int) -> tuple[int, int]:
    """The post's first shift to start within `most` slots from `slot`, and how much later."""
    found, least, offset = signed(NEW), most + 1, _below(shifts.size[0])
    for at in range(shifts.size[0]):
        if shifts.post[at] == post:
            gap = (choices.first[shifts.pattern[at]] - slot) % choices.slots
            if gap < least or (gap == least <= most and at <= offset):
                found, least = at, gap
    return found, least


@shared_step
def _near_post(choices: Choices, shifts: Shifts, post: int) -> int:
    sites, ranks = choices.near_sites.shape
    tier, site, chance = post // sites, post % sites, np.random.random()
    if choices.tiers > 1 and chance < 0.2:
        return _below(choices.tiers) * sites + site
    if 0.78 < chance <= 0.88:  # a base that is open already
        return tier * sites + shifts.post[_below(shifts.size[0])] % sites
    rank = _below(ranks) if chance > 0.88 else _low(ranks, 4.0)
    return tier * sites + choices.near_sites[site, rank]


@shared_step
def _starting_at(choices: Choices, slot: int) -> int:
    low, high = (
        choices.offered_from[slot % choices.slots],
        choices.offered_from[slot % choices.slots + 1],
    )
    return choices.offered[low + _below(high - low)] if high > low else NEW


@step
def _end(choices: Choices, pattern: int) -> int:
    return choices.first[pattern] + choices.span[pattern]


@step
def _replace(shifts: Shifts, at: int, post: int, pattern: int, move: Move) -> None:
    _note(move, shifts.post[at], shifts.pattern[at], at)
    _note(move, post, pattern, signed(NEW))


@shared_step
def _note(move: Move, post: int, pattern: int, position: int) -> None:
    """A move that fills its arrays is refused later."""
    at = move.size[0]
    if at < len(move.post):
        move.post[at], move.pattern[at], move.position[at] = post, pattern, position
        move.size[0] += 1


@shared_step
def _below(count: int) -> int:
    return int(np.random.random() * count)


@shared_step
def _low(count: int, mean: float) -> int:
    """A rank below `count`, with the first ones likeliest."""
    return int(-mean * np.log(1 - np.random.random())) % count
