"""The fleet and bases that a user allows: read from text, and checked against an instance."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Self

import numpy as np

from ambray.arrays import Ints
from ambray.errors import InputError
from ambray.methods.command import by_tier
from ambray.model.instance import Instance
from ambray.model.limits import MOST_PAIRS
from ambray.model.wording import counted, listed, suggestion

ONE_TIER = "all"  # the fleet of an instance that names no tiers
MOST_VEHICLES = 100_000  # in an option: those without room stay in reserve
MOST_ON_DUTY = 5_000
PAPER_PER_SITE = 4  # for a tier that a table of limits leaves out

ByPeriod = int | tuple[int, ...]


def parse(value: object) -> ByPeriod | dict[str, ByPeriod] | None:
    """Read "ALS=25,BLS=10/25/20", "28" or "20/28/28", or the same as numbers, lists and dicts."""
    if isinstance(value, str) and "=" in value:
        value = by_tier(value, "ALS=25,BLS=25, with / between the numbers of periods")
    if isinstance(value, Mapping):
        return {name: _by_period(counts) for name, counts in value.items()}
    return None if value is None else _by_period(value)


def _by_period(value: object) -> ByPeriod:
    if isinstance(value, str):
        value = value.replace(",", "/").split("/")
    counts = tuple(map(_count, value if isinstance(value, list | tuple | np.ndarray) else [value]))
    return counts[0] if len(counts) == 1 else counts


def _count(value: object) -> int:
    whole = value.strip().isdecimal() if isinstance(value, str) else isinstance(value, Integral)
    if not whole or isinstance(value, bool) or not 0 <= int(str(value)) <= MOST_VEHICLES:
        raise ValueError(f'Give a whole number from 0 to {MOST_VEHICLES:,} in place of "{value}"')
    return int(str(value))


@dataclass(frozen=True, eq=False)
class AllowedResources:
    """The options as arrays, in the instance's order of periods and tiers."""

    fleet: Ints  # periods, tiers
    bases: Ints  # periods: no more than there are vehicles, or sites with room
    per_site: Ints  # tiers

    @classmethod
    def checked(
        cls,
        instance: Instance,
        fleet: Mapping[str, ByPeriod],
        bases: ByPeriod | None,
        per_site: int | Mapping[str, int],
        ranks: int,
    ) -> Self:
        tiers = instance.settings.tiers or (ONE_TIER,)
        if isinstance(per_site, int):
            per_site = dict.fromkeys(tiers, per_site)
        _check_size(instance)
        _check_tiers(instance, "--fleet", fleet)
        _check_tiers(instance, "--max-per-site", per_site)
        if 0 in per_site.values():
            raise InputError("--max-per-site leaves no room for a vehicle. Give 1 or more.")
        by_tier = [_each_period(instance, "--fleet", fleet.get(tier, 0)) for tier in tiers]
        vehicles = np.column_stack(by_tier)
        _check_priorities(instance, vehicles)
        allowed = _each_period(instance, "--bases", MOST_VEHICLES if bases is None else bases)
        staffable = _staffable(instance, allowed, vehicles.sum(axis=1), ranks)
        room = np.array([per_site.get(tier, PAPER_PER_SITE) for tier in tiers], np.int64)
        _check_on_duty(np.minimum(vehicles, np.outer(staffable, room)).sum(axis=1))
        return cls(vehicles, staffable, room)


def _check_on_duty(on_duty: Ints) -> None:
    if (most := int(on_duty.max())) > MOST_ON_DUTY:
        raise InputError(
            f"--fleet could put {most:,} vehicles on duty at once; the limit for tiers is "
            f"{MOST_ON_DUTY:,}. Lower --fleet, --bases or --max-per-site."
        )


def _check_size(instance: Instance) -> None:
    cells = len(instance.settings.periods) * len(instance.zones) * len(instance.sites)
    if cells > MOST_PAIRS:
        raise InputError(
            f"The instance's periods, zones and sites make {cells:,} combinations; the limit for "
            f"tiers is {MOST_PAIRS:,}. Merge periods or zones, or list fewer sites in sites.csv."
        )


def _check_tiers(instance: Instance, option: str, names: Mapping[str, object]) -> None:
    tiers = instance.settings.tiers
    for name in names:
        if name in (tiers or (ONE_TIER,)):
            continue
        if not tiers:
            raise InputError(
                f'{option} names the tier "{name}", which no priority uses: the instance names no '
                "tiers. Give the number alone, or list tiers under [[priority]] in instance.toml."
            )
        if name == ONE_TIER:
            example = ",".join(f"{tier}=5" for tier in tiers)
            raise InputError(f"{option} names no tier. Give a number for each, as in {example}.")
        raise InputError(
            f'{option} names the tier "{name}", which no priority uses. {suggestion(name, tiers)}'
        )


def _each_period(instance: Instance, option: str, counts: ByPeriod) -> Ints:
    starts = [period.start for period in instance.settings.periods]
    if isinstance(counts, tuple) and len(counts) != max(1, len(starts)):
        has = f"{counted(len(starts), 'period')} ({listed(starts, 24)})" if starts else "no periods"
        raise InputError(
            f"{option} gives {counted(len(counts), 'number')}, but the instance has {has}. "
            f"Give one number for the whole day{', or one for each period' * bool(starts)}."
        )
    return np.full(max(1, len(starts)), counts, np.int64)


def _check_priorities(instance: Instance, vehicles: Ints) -> None:
    tiers = instance.settings.tiers
    for priority in instance.priorities:
        if priority.share and priority.tiers:
            able = vehicles[:, [tiers.index(tier) for tier in priority.tiers]].sum(axis=1)
            if not able.all():
                raise InputError(
                    f'No vehicle may answer priority "{priority.name}"{_when(instance, able, 1)}: '
                    f"--fleet has no {' or '.join(priority.tiers)}. Give it some, or add a tier "
                    "to that priority in instance.toml."
                )


def _staffable(instance: Instance, allowed: Ints, vehicles: Ints, ranks: int) -> Ints:
    """The most bases of each period, which must be enough to fill a list."""
    sites = np.full(len(allowed), np.count_nonzero(instance.sites.capacity))
    bounds = [
        (allowed, "--bases allows", "base", "Allow more"),
        (vehicles, "--fleet has", "vehicle", "Add some, as every base holds one"),
        (sites, "the instance has room at", "site", "Add some to sites.csv"),
    ]
    for counts, subject, noun, cure in bounds:
        if (least := int(counts.min())) < ranks:
            raise InputError(
                f"Each zone ranks {counted(ranks, 'base')}, but {subject} {counted(least, noun)}"
                f"{_when(instance, counts, ranks)}. {cure}"
                f"{f', or pass --ranks {least}' * (least > 0)}."
            )
    return np.min([allowed, vehicles, sites], axis=0)


def _when(instance: Instance, counts: Ints, needed: int) -> str:
    """Name the period with the least, unless every period falls short."""
    if (counts < needed).all():
        return ""
    return f" in the period from {instance.settings.periods[counts.argmin()].start}"
