"""Keeps track of who is busy, who is on the road and who is parked, so that no search is long."""

from ambray.compiled import step, unsigned
from ambray.simulation.engines.event.layout import NONE, Day, Record, State
from ambray.simulation.engines.event.move_up import add_cover


@step
def add_idle(day: Day, state: State, number: int) -> None:
    """An idle ambulance counts as on the road until `park_arrivals` next looks at it."""
    clock, crew = state.clock[0], state.crews[number]
    crew.idle = True
    if crew.base != NONE:
        _count(day, state, crew, 1)
        state.driving[clock.driving] = number
        clock.driving += 1


@step
def remove_idle(day: Day, state: State, number: int) -> None:
    clock, crew = state.clock[0], state.crews[number]
    crew.idle = False
    if crew.base == NONE:
        return
    _count(day, state, crew, -1)
    if state.parked_at[number] != NONE:
        state.parked_at[number] = NONE
        state.parked[crew.tier, crew.base] -= 1
        return
    clock.driving -= 1
    for place in range(clock.driving):
        if state.driving[place] == number:
            state.driving[place] = state.driving[clock.driving]
            break


@step
def park_arrivals(state: State) -> None:
    clock = state.clock[0]
    for place in range(clock.driving - 1, -1, -1):
        number = state.driving[place]
        crew = state.crews[number]
        if crew.arrives_s <= clock.now_s:
            state.parked_at[number] = crew.tier * state.parked.shape[1] + crew.base
            state.parked[crew.tier, crew.base] += 1
            clock.driving -= 1
            state.driving[place] = state.driving[clock.driving]


@step
def first_parked(state: State, tier: int, base: int) -> int:
    wanted, first = tier * state.parked.shape[1] + base, len(state.parked_at)
    # With no early exit, the processor compares many at once.
    for number in range(len(state.parked_at)):
        first = min(first, number if state.parked_at[number] == wanted else len(state.parked_at))
    return first


@step
def add_busy(state: State, number: int) -> None:
    """Keep the busy in order, so that the next to finish is the last."""
    clock, busy, crews = state.clock[0], state.busy, state.crews
    free_s, turn = crews[number].free_s, clock.busy
    while turn:
        other = busy[unsigned(turn - 1)]
        if (crews[unsigned(other)].free_s, other) > (free_s, number):
            break
        busy[unsigned(turn)] = other
        turn -= 1
    busy[turn] = number
    clock.busy += 1


@step
def _count(day: Day, state: State, crew: Record, change: int) -> None:
    state.idle[crew.tier, crew.base] += change
    if day.rules.move_up:
        add_cover(state.coverage, crew.tier, crew.base, change)
