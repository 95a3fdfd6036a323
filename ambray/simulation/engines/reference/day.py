"""The realistic day in SimPy: Algorithm 1 with tiers, periods, missions and move-up."""

import math
from itertools import count

import numpy as np
import simpy

from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import DAY_S, Period
from ambray.simulation.calls import BACK, NOT_TRANSPORTED, OUT, TO_HOSPITAL
from ambray.simulation.engines.reference.steady import (
    PERIOD_STARTS,
    Ambulance,
    Call,
    Delay,
    Point,
    Process,
    SteadyService,
)
from ambray.simulation.fleet import OFF_DUTY
from ambray.simulation.mexclp import Mexclp
from ambray.simulation.roads import Roads
from ambray.simulation.rules import Rules


class DayService(SteadyService):
    """docs/methods/simulate.md states these rules in words."""

    def __init__(self, instance: Instance, plan: Plan, rules: Rules) -> None:
        super().__init__(instance, plan, rules)
        self.periods = instance.settings.periods or (Period(start="00:00"),)
        self.successor = self.fleet.successors(instance).tolist()
        self.roads = Roads.of(instance)
        self.sites, self.zones, self.hospitals = (
            list(map(tuple, places.tolist()))
            for places in (self.roads.site, self.roads.zone, self.roads.hospital)
        )
        self.bases = plan.bases
        self.mexclp = Mexclp.of(instance, plan) if rules.move_up else None

    def muster(self, period: int = 0) -> list[Ambulance]:
        begun = sum(each.start_s <= self.env.now % DAY_S for each in self.periods)
        self.period = (begun - 1) % len(self.periods)
        return super().muster(self.plan_period)

    def play(self, arrivals: simpy.Process) -> None:
        self.env.run(self.env.process(self.days(arrivals)))

    @property
    def plan_period(self) -> int:
        return self.period if len(self.plan.ambulances) > 1 else 0

    @property
    def travel_factor(self) -> float:
        return self.periods[self.period].travel

    def days(self, arrivals: simpy.Process) -> Process:
        """Start each period in turn, until the calls have ended and a day has passed idle."""
        start_s = self.active_s = self.env.now
        for day in count(int(start_s // DAY_S)):
            for at, period in enumerate(self.periods):
                if day * DAY_S + period.start_s <= start_s:
                    continue
                yield Delay(self.env, day * DAY_S + period.start_s - self.env.now, PERIOD_STARTS)
                if arrivals.is_alive or not all(each.idle for each in self.ambulances):
                    self.active_s = self.env.now
                elif self.env.now > self.active_s + 2 * DAY_S:
                    return
                self.period = at
                if len(self.plan.ambulances) > 1:
                    self.change_posts()

    def change_posts(self) -> None:
        for ambulance in self.ambulances:
            ambulance.post = self.successor[ambulance.post]
        for ambulance in self.idle():
            home = int(self.fleet.site[ambulance.post])
            if OFF_DUTY in (home, ambulance.site):
                ambulance.site, ambulance.arrives_s = home, self.env.now
            elif home != ambulance.site:
                self.set_off(ambulance, self.position(ambulance), None, home, 1.0)
        for ambulance in self.idle():
            self.serve_queue(ambulance)

    def idle(self) -> list[Ambulance]:
        return [each for each in self.ambulances if each.idle]

    def choose(self, call: Call) -> Ambulance | None:
        """The first on the lists, tier by tier; or else the nearest of the best tier."""
        able = [each for each in self.idle() if self.may_answer(each, call)]
        tiers = self.tiers_for(call)
        ranked = bool(self.instance.priorities[call.priority].tiers)

        def turn(ambulance: Ambulance) -> tuple[int, float, int]:
            preference = tiers.index(ambulance.tier) if ranked else 0
            return preference, sum(self.way_to(ambulance, call.zone)), ambulance.site

        if self.plan.lists is not None:
            for tier in tiers:
                for site in self.plan.lists[self.plan_period, tier, call.zone].tolist():
                    if there := [each for each in able if (each.tier, each.site) == (tier, site)]:
                        return min(there, key=turn)
        return None if self.rules.lists_only else min(able, key=turn, default=None)

    def tiers_for(self, call: Call) -> list[int]:
        wanted, tiers = self.instance.priorities[call.priority].tiers, self.plan.tiers
        if wanted and tiers:
            return [tiers.index(name) for name in wanted if name in tiers]
        return list(range(self.plan.ambulances.shape[1]))

    def may_answer(self, ambulance: Ambulance, call: Call) -> bool:
        return (
            ambulance.site != OFF_DUTY
            and self.reaches(ambulance, call.zone)
            and ambulance.tier in self.tiers_for(call)
        )

    def next_call(self, ambulance: Ambulance) -> Call | None:
        for priority in range(len(self.instance.priorities)):
            for call in self.queue:
                if call.priority == priority and self.may_answer(ambulance, call):
                    return call
        return None

    def mission(self, ambulance: Ambulance, call: Call) -> Process:
        lead_s, drive_s = self.way_to(ambulance, call.zone)
        way_s = lead_s + drive_s * call.drive_factor[OUT]
        service_s, back = call.service_s, call.drive_factor[BACK]
        place = self.zones[call.zone]
        scene: int | None = call.zone
        if call.handover_s != NOT_TRANSPORTED:
            drive_s = self.travel_factor * self.roads.hospital_drive_s.item(call.zone)
            service_s += drive_s * call.drive_factor[TO_HOSPITAL] + call.handover_s
            place, scene = self.hospitals[call.zone], None
        if not self.rules.dispatch_on_return:
            if self.rules.mission:
                service_s += self.drive_to_site_s(place, scene, ambulance.site) * back
            place, scene = self.sites[ambulance.site], None

        yield self.work(ambulance, call, way_s, service_s)

        self.active_s = self.env.now
        site = self.next_site(ambulance, place, scene)
        if site != OFF_DUTY and (self.rules.dispatch_on_return or site != ambulance.site):
            self.set_off(ambulance, place, scene, site, back)
        else:
            ambulance.site, ambulance.arrives_s = site, self.env.now
        ambulance.idle = True
        self.serve_queue(ambulance)

    def next_site(self, ambulance: Ambulance, place: Point, scene: int | None) -> int:
        """Home, or under move-up the base nearby with room where it adds most expected coverage."""
        home = int(self.fleet.site[ambulance.post])
        if home == OFF_DUTY or self.mexclp is None:
            return home
        covers, demand, all_busy = self.mexclp
        on_duty = [each for each in self.idle() if each.site != OFF_DUTY]
        peers = [each.site for each in on_duty if each.tier == ambulance.tier]
        cover = covers[np.searchsorted(self.bases, peers)].sum(axis=0)
        gain = dict(zip(self.bases.tolist(), covers @ (demand * all_busy[cover]), strict=True))
        there = np.bincount([each.site for each in on_duty], minlength=len(self.sites))
        staffed = self.plan.ambulances[self.plan_period, ambulance.tier] > 0
        options = [
            site
            for site in np.flatnonzero(staffed & (there < self.instance.sites.capacity)).tolist()
            if site == home or self.drive_to_site_s(place, scene, site) <= self.rules.longest_move_s
        ]
        return max(options, key=lambda site: (gain[site], site == home), default=home)

    def set_off(
        self, ambulance: Ambulance, place: Point, scene: int | None, site: int, factor: float
    ) -> None:
        ambulance.site, ambulance.origin, ambulance.left_s = site, place, self.env.now
        ambulance.arrives_s = self.env.now + self.drive_to_site_s(place, scene, site) * factor

    def position(self, ambulance: Ambulance) -> Point:
        goal = self.sites[ambulance.site]
        if self.env.now >= ambulance.arrives_s:
            return goal
        done = (self.env.now - ambulance.left_s) / (ambulance.arrives_s - ambulance.left_s)
        return tuple(a + done * (b - a) for a, b in zip(ambulance.origin, goal, strict=True))

    def way_to(self, ambulance: Ambulance, zone: int) -> tuple[float, float]:
        """The time before an ambulance can start for a zone, and its expected drive."""
        from_site_s = self.travel_factor * self.instance.travel_s.item(ambulance.site, zone)
        if self.env.now >= ambulance.arrives_s:
            return self.rules.turnout_s, from_site_s
        if not self.roads.known:
            return ambulance.arrives_s - self.env.now, from_site_s
        return 0.0, self.straight_s(self.position(ambulance), self.zones[zone])

    def drive_to_site_s(self, place: Point, scene: int | None, site: int) -> float:
        if scene is not None and self.instance.travel_s[site, scene] < math.inf:
            return self.travel_factor * self.instance.travel_s.item(site, scene)
        return self.straight_s(place, self.sites[site])

    def straight_s(self, origin: Point, goal: Point) -> float:
        drive_s = math.dist(origin, goal) * self.roads.pace_s_per_m + self.roads.fixed_s
        return self.travel_factor * drive_s
