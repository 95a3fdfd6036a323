"""The options of `ambray roster`."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ambray.errors import InfeasibleError, InputError
from ambray.methods.command import by_tier
from ambray.methods.roster.gaps import Gaps
from ambray.methods.roster.goal import RosterGoal, shift_kinds
from ambray.methods.roster.hour_ranges import named_hours
from ambray.methods.spec import Inputs, WideSpec, effort_option
from ambray.methods.what_if import WhatIfSpec
from ambray.model.instance import Instance
from ambray.model.load import least_load
from ambray.model.plan import Plan
from ambray.model.roster import Roster
from ambray.model.settings import DAY_S, WEEK_HOURS
from ambray.model.standards import MeanStandard
from ambray.model.week import HOUR_START_S
from ambray.model.wording import counted, suggestion

MOST_LOAD = 2_000  # crews that are busy on average
Limit = Annotated[int, Field(ge=1, le=1_000_000)]


class RosterSpec(WhatIfSpec, WideSpec):
    """Find the cheapest week of shifts that meets the standards, or the best use of some hours."""

    job: ClassVar[str] = "roster"

    minimize: Literal["cost", "late"] | None = Field(
        None,
        description="Cost within the standards (the default), or late calls within a budget. "
        "Given --budget-hours or --max-changes, the default is late.",
    )
    budget_hours: float | None = Field(
        None,
        gt=0,
        le=1e7,
        description="The paid hours of a week, overtime included. By default, today's hours.",
    )
    max_vehicles: Limit | None = Field(
        None, description="The most vehicles. Each base needs one for each crew at its peak."
    )
    max_bases: Limit | None = Field(None, description="The most sites at which shifts start.")
    max_changes: int | None = Field(
        None,
        ge=0,
        le=1_000_000,
        description="The most shifts of today's roster to move, add or drop.",
    )
    same_every_day: bool = Field(False, description="Work the same shifts on all seven days.")
    hourly_floor: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="The share of calls, such as 0.8, that must meet the first standard's time "
        "in every hour of the week.",
    )
    tier_costs: dict[str, Annotated[float, Field(ge=1e-3, le=1e3)]] = Field(
        {}, description="Factors on the cost of an hour by tier, such as ALS=1.3,BLS=1."
    )
    effort: float = effort_option()

    @field_validator("tier_costs", mode="before")
    @classmethod
    def _read_tier_costs(cls, costs: Any) -> Any:
        return by_tier(costs, "ALS=1.3,BLS=1") if isinstance(costs, str) else costs

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if self.minimize == "cost" and self.budget_hours:
            raise ValueError(
                "--minimize cost chooses the hours itself. Leave out --budget-hours, "
                "or pass --minimize late"
            )
        return self

    def _goal(self, instance: Instance) -> RosterGoal:
        today = instance.roster if self.max_changes is not None else None
        tiers = today.tiers if today else instance.settings.tiers
        budget = self.budget_hours
        if not budget and (self.minimize or ("late" if today else "cost")) == "late":
            budget = WEEK_HOURS * Plan.existing(instance).mean_on_duty
        return RosterGoal(
            shift_kinds(instance),
            tiers,
            tuple(self.tier_costs.get(tier, 1.0) for tier in tiers) or (1.0,),
            budget,
            budget_has_overtime=self.budget_hours is not None,
            most_vehicles=self.max_vehicles,
            most_bases=self.max_bases,
            most_changes=self.max_changes,
            today=today,
            same_every_day=self.same_every_day,
            hourly_floor=self.hourly_floor,
        )

    def _check(self, instance: Instance, inputs: Inputs) -> None:
        settings, goal = instance.settings, self._goal(instance)
        if not settings.all_standards:
            raise InputError(
                "A roster is chosen for a standard, and the instance has none. "
                "Add a [[standard]] to instance.toml, with its minutes and its share."
            )
        if self.hourly_floor and not settings.standards:
            raise InputError(
                "--hourly-floor is a share of calls in time, and the instance has only means. "
                "Add a [[standard]] to instance.toml."
            )
        for tier in self.tier_costs:
            if tier not in settings.tiers:
                cure = suggestion(tier, settings.tiers) if settings.tiers else "Leave it out."
                raise InputError(
                    f'--tier-costs names "{tier}", a tier that no priority uses. {cure}'
                )
        if not instance.sites.capacity.any():
            raise InputError("No site has room for a vehicle. Open a site, or raise its capacity.")
        if (load := least_load(instance)) > MOST_LOAD:
            raise InputError(
                f"The calls would keep {load:,.0f} crews busy, and this job plans for at most "
                f"{MOST_LOAD:,}. Check calls_per_hour in zones.csv, and --demand-factor."
            )
        if self.max_changes is not None:
            _check_changes(instance, goal, self.max_changes)
        if goal.budget_hours is not None:
            _check_budget(instance, goal, goal.budget_hours)
        _check_standards(instance, goal)


def _check_changes(instance: Instance, goal: RosterGoal, most: int) -> None:
    if (today := goal.today) is None:
        raise InputError(
            "--max-changes starts from today's roster, and the instance has none. "
            "Put a roster.csv in its folder."
        )
    if goal.same_every_day and not _repeats_daily(today):
        raise InputError(
            "--same-every-day makes each change on all seven days, but today's roster differs "
            "from day to day. Leave out --same-every-day, or --max-changes."
        )
    plan, days = Plan.of_roster(today, len(instance.sites)), 7 if goal.same_every_day else 1
    for option, limit, used in (
        ("--max-vehicles", goal.most_vehicles, plan.fleet),
        ("--max-bases", goal.most_bases, len(plan.bases)),
    ):
        if limit and limit < used:
            raise InputError(
                f"{option} is {limit:,}, but --max-changes starts from today's roster, which has "
                f"{used:,}. Pass at least {used:,}, or leave out --max-changes."
            )
    closed = int(today.ambulances[instance.sites.capacity[today.site] == 0].sum()) // days
    if closed > most:
        raise InputError(
            f"--max-changes is {most}, but {counted(closed, 'shift')} of today's roster "
            f"start at closed sites. Pass at least {closed}."
        )


def _repeats_daily(roster: Roster) -> bool:
    columns = roster.length_s, roster.ambulances, roster.tier, roster.tiers
    return Roster.of(roster.site, roster.start_s + DAY_S, *columns).key() == roster.key()


def _check_budget(instance: Instance, goal: RosterGoal, budget: float) -> None:
    if not budget:
        raise InputError("No site has ambulances today. Give the hours with --budget-hours.")
    least = min(kind.hours for kind in goal.kinds) * (7 if goal.same_every_day else 1)
    if budget < least and not goal.today:
        raise InfeasibleError(
            f"A budget of {budget:,g} hours a week leaves every hour without cover: it is "
            f"{least - budget:,.4g} hours short of the smallest roster, {least:,g} hours."
        )
    load, week = least_load(instance), instance.week
    if instance.settings.dispatch.overflow == "queue" and budget <= WEEK_HOURS * load:
        demand = week.demand[np.searchsorted(week.start_s, HOUR_START_S, "right") - 1]
        by_hour, crews = load * demand / week.mean_demand, budget / WEEK_HOURS
        raise InfeasibleError(
            f"A budget of {budget:,.0f} hours a week is {WEEK_HOURS * load - budget:,.0f} hours "
            f"short of the work itself, so the queue grows without end. It pays for {crews:,.1f} "
            f"crews on average. The calls keep more busy, up to {by_hour.max():,.1f}, in these "
            f"hours: {named_hours(by_hour >= min(crews, by_hour.max()))}. "
            f"Give well over {WEEK_HOURS * load:,.0f} hours."
        )


def _check_standards(instance: Instance, goal: RosterGoal) -> None:
    """Refuse what no roster can meet. With a budget, the job does what it can instead."""
    # Here, because SciPy is slow to load and every command reads this module.
    from ambray.methods.measures.losses import Measures
    from ambray.methods.measures.refusals import (
        refuse_overloaded_bays,
        refuse_unattainable_standards,
    )

    refuse_overloaded_bays(instance)
    settings, gaps = instance.settings, Gaps.of(instance, goal)
    measures = Measures(instance, settings.all_standards)
    cure = "Add a start or a longer shift to [[shift]] in instance.toml"
    if floor := goal.hourly_floor:
        if gaps.call_share:
            raise InfeasibleError(f"{gaps}, so --hourly-floor cannot be kept. {cure}.")
        first = np.unique(measures.of_zone[0])
        shares = measures.call_share[first]
        if (most := 1 - shares @ measures.floor[first] / max(shares.sum(), 1e-300)) <= floor:
            raise InfeasibleError(
                f"--hourly-floor is {floor:g}, but at most {most:.1%} of the calls are in reach "
                f"of a site within {settings.standards[0].minutes:g} minutes. Lower the floor."
            )
    if goal.budget_hours is not None:
        return
    refuse_unattainable_standards(instance)
    for (standard, _), least, allowed in zip(
        measures.names, measures.floor, measures.allowed, strict=True
    ):
        if isinstance(standard, MeanStandard):
            lost = standard.lost_s(settings.response.lost_penalty_s) / standard.unit_s
            least += gaps.call_share * (lost - least)
            best = f"the mean is at least {least * standard.unit_s / 60:.1f} min"
        else:
            least += gaps.call_share * (1 - least)
            points = 100 * (least - allowed)
            best = f"at most {1 - least:.1%} of calls are in time, {points:.1f} points short"
        if gaps.call_share and least >= allowed:
            raise InfeasibleError(f"{gaps}. So no roster reaches {standard}: {best}. {cure}.")
