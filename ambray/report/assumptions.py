"""What a run assumed, in words that a planner can check."""

from collections.abc import Iterator

from ambray.model.backtest import verdict_in_words
from ambray.model.drives import drive_sources, drive_warnings
from ambray.model.instance import Instance
from ambray.model.settings import HOUR_S, Settings
from ambray.model.wording import counted, listed, percent

Fact = tuple[str, str]  # a topic, and what is said of it


def assumptions(instance: Instance) -> list[Fact]:
    settings = instance.settings
    topics = {
        "Territory": _territory(instance),
        "Demand": _demand(instance),
        "Travel": _travel(instance),
        "Response": _response(settings),
        "Service": _service(settings),
        "Dispatch": _dispatch(settings),
        "Hospitals": _hospitals(settings),
        "Shifts": _shifts(settings),
        "Standards": _standards(settings),
        "Priorities": _priorities(settings),
        "Periods": _periods(settings),
        "Backtest": iter([verdict_in_words(settings.backtest)]),
        "Data": iter([settings.credit or ""]),
    }
    facts = [(topic, " ".join(sentences)) for topic, sentences in topics.items()]
    return [(topic, text) for topic, text in facts if text]


def _territory(instance: Instance) -> Iterator[str]:
    parts = [counted(len(instance.zones), "zone"), counted(len(instance.sites), "possible site")]
    if len(instance.zones.regions) > 1:
        parts[0] += f" in {len(instance.zones.regions):,} regions"
    if len(instance.hospitals):
        parts.append(counted(len(instance.hospitals), "hospital"))
    yield f"{listed(parts)}."
    if instance.roster:
        yield f"Today's roster has {instance.roster.hours:,.0f} hours a week."
    elif (existing := instance.sites.existing).any():
        fleet, bases = int(existing.sum()), int((existing > 0).sum())
        yield f"Today's plan has {counted(fleet, 'ambulance')} at {counted(bases, 'base')}."


def _demand(instance: Instance) -> Iterator[str]:
    rate, factors = instance.calls_per_s.sum() * HOUR_S, instance.week.demand
    yield f"{rate:,.4g} calls an hour on average, which arrive at random."
    if factors.min() < factors.max():
        least, most = (rate * f / instance.week.mean_demand for f in (factors.min(), factors.max()))
        yield f"The rate runs from {least:,.3g} to {most:,.3g} through the week."
    if len(instance.weeks) > 1:
        yield f"The zones fall into {len(instance.weeks)} groups, each with a week of its own."


def _travel(instance: Instance) -> Iterator[str]:
    travel, response = instance.settings.travel, instance.settings.response
    yield from drive_sources(instance)
    if response.drive_fixed_s or response.drive_scale != 1:
        scale = f"{response.drive_scale:g} × that" if response.drive_scale != 1 else "that"
        yield f"A drive to a call takes {response.drive_fixed_s:g} s plus {scale}, on average."
    yield from drive_warnings(instance)
    if travel.cv:
        yield f"Each drive varies by {percent(travel.cv)} of its mean."


def _response(settings: Settings) -> Iterator[str]:
    response = settings.response
    delays = {"call handling": response.handling_s, "turnout": response.turnout_s}
    parts = [f"{seconds:g} s of {name}" for name, seconds in delays.items() if seconds]
    yield f"The drive, plus {listed(parts)}." if parts else "The drive alone, with no turnout time."
    for whose, steps in _varying(settings).items():
        yield f"Varying {whose}: {listed(steps)}."


def _varying(settings: Settings) -> dict[str, list[str]]:
    """The steps that a [[spread]] makes vary in each way."""
    words = {"drive_fixed": "drive", "handling": "call handling"}
    ways = {
        "by chance": [each for each in settings.spreads if each.has_shape],
        "by priority": [each for each in settings.spreads if each.priority],
        "by time of day": [each for each in settings.spreads if each.by_hour],
    }
    return {
        way: list(dict.fromkeys(words.get(each.step, each.step) for each in spreads))
        for way, spreads in ways.items()
        if spreads
    }


def _service(settings: Settings) -> Iterator[str]:
    service, mission = settings.service, settings.mission
    spread: str = service.distribution
    if spread == "lognormal":
        spread += f", varying by {percent(service.cv)}"
    if any(each.step == "service" and each.has_shape for each in settings.spreads):
        spread = "with a spread of its own"
    if mission is None:
        span = "travel included" if service.includes_travel else "after arriving"
        yield f"A call keeps an ambulance busy for {service.minutes:g} min, {span} ({spread})."
        return
    yield f"{service.scene_minutes:g} min on scene ({spread})."
    yield (
        f"{percent(mission.transport_share)} of patients go to the nearest hospital, "
        f"where handover takes {mission.handover_minutes:g} min."
    )
    can = "can" if mission.dispatch_on_return else "cannot"
    yield f"An ambulance {can} be sent to a call on its way back."


def _dispatch(settings: Settings) -> Iterator[str]:
    yield "A call gets the first idle ambulance on its zone's list, or else the nearest."
    if settings.dispatch.overflow == "queue":
        yield "With nobody idle, it waits."
    else:
        yield (
            "With nobody idle, it is lost: it misses every standard, and counts as "
            f"{settings.response.lost_penalty_s:g} s in the mean response."
        )
    rules, gain = settings.dispatch, f"{settings.dispatch.least_gain_minutes:g} min"
    if rules.move_up == "mexclp":
        near = f", within {rules.move_up_minutes:g} min" if rules.move_up_minutes else ""
        yield f"A freed ambulance goes to the base where it adds most coverage{near}."
    if rules.divert:
        yield f"An ambulance is diverted to a more urgent call if that gains {gain}."
    if rules.take_over:
        yield f"A freed ambulance takes a call over if that gains {gain}."
    if rules.reserve:
        kept, first = counted(rules.reserve, "idle ambulance"), settings.priorities[0].name
        yield f"Each tier keeps {kept} for priority {first}."
    for each in settings.priorities if rules.send_first_responders else ():
        if each.first_responders:
            yield f"For priority {each.name}, {' or else '.join(each.first_responders)} goes ahead."


def _hospitals(settings: Settings) -> Iterator[str]:
    if settings.mission and settings.mission.bays:
        yield f"A hospital has {counted(settings.mission.bays, 'bay')}."
    for each in settings.hospitals:
        parts = [f"accepts only priority {listed(each.priorities)}"] * bool(each.priorities)
        if each.handover_minutes is not None:
            parts.append(f"takes {each.handover_minutes:g} min for a handover")
        if each.bays:
            parts.append(f"has {counted(each.bays, 'bay')}")
        if parts:
            yield f"{each.id} {listed(parts)}."


def _shifts(settings: Settings) -> Iterator[str]:
    for each in settings.shifts:
        if each.break_minutes:
            yield f"A shift of {each.hours:g} hours has a break of {each.break_minutes:g} min."


def _standards(settings: Settings) -> Iterator[str]:
    for standard in settings.all_standards:
        yield f"{standard.name}: {standard}{' in each region' if standard.per else ''}."


def _priorities(settings: Settings) -> Iterator[str]:
    for priority in settings.priorities:
        answer = f", answered by {' or else '.join(priority.tiers)}" if priority.tiers else ""
        times = {"busy": priority.service_minutes, "on scene": priority.scene_minutes}
        own = "".join(f", {time:g} min {name}" for name, time in times.items() if time is not None)
        if priority.transport_share is not None:
            own += f", {percent(priority.transport_share)} taken to hospital"
        yield f"{priority.name}: {percent(priority.share)} of calls{answer}{own}."


def _periods(settings: Settings) -> Iterator[str]:
    for period in settings.periods:
        yield f"From {period.start}: calls × {period.demand:g}, travel × {period.travel:g}."
