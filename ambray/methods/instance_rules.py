"""The rules that an instance can add to a plain service, and the notes on those that a job omits.

A plain service has steady demand, fixed drives, one kind of ambulance that answers from its base,
and no queue. Every job's model covers that much.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from ambray.model.outcome import Outcome
from ambray.model.settings import DESCRIPTIVE_KEYS, Settings
from ambray.model.wording import listed

PLAIN_KEYS = (
    *DESCRIPTIVE_KEYS,
    *("travel.speed_kmh", "travel.fixed_s"),
    *("response.handling_s", "response.turnout_s", "response.lost_penalty_s"),
    *("response.drive_fixed_s", "response.drive_scale"),
    *("service.minutes", "service.distribution", "service.cv"),
    *("service.scene_minutes", "service.includes_travel"),
    *("standard.name", "standard.minutes", "standard.share"),
    *("standard.per", "standard.until", "standard.priority"),
)
# Classes of calls that differ only in their time busy, of which every model takes the mean.
PRIORITY_KEYS = (
    *("priority.name", "priority.share", "priority.service_minutes"),
    *("priority.scene_minutes", "priority.transport_share"),
)
WITHOUT_PROOF = {"optimal": "feasible", "certified": "not certified"}


@dataclass(frozen=True)
class InstanceRule:
    """Some keys of instance.toml, and what a model assumes if it does not honour them."""

    name: str
    keys: tuple[str, ...]  # patterns
    assumption: str = ""


PERIODS = InstanceRule(
    "changes by time of day",
    ("period.start", "period.demand", "period.travel", "demand.*"),
    "it uses the average hour",
)
TIERS = InstanceRule("tiers", ("priority.tiers",), "each ambulance answers every priority")
QUEUE = InstanceRule("a queue", ("dispatch.overflow",), "no call waits for an ambulance")
FIRST_RESPONDERS = InstanceRule(
    "first responders",
    ("priority.first_responders", "dispatch.send_first_responders"),
    "each call gets one vehicle",
)
RULES = (
    PERIODS,
    TIERS,
    QUEUE,
    InstanceRule(
        "missions",
        ("mission", "mission.transport_share", "mission.handover_*", "mission.dispatch_on_return"),
        "an ambulance is back at its base as soon as it is free",
    ),
    InstanceRule("move-up", ("dispatch.move_up*",), "each ambulance returns to its own base"),
    InstanceRule(
        "diversions",
        ("dispatch.divert", "dispatch.take_over", "dispatch.least_gain_minutes"),
        "an ambulance keeps the call to which it was sent",
    ),
    InstanceRule("a reserve", ("dispatch.reserve",), "any idle ambulance may be sent"),
    FIRST_RESPONDERS,
    InstanceRule(
        "hospitals' own rules", ("hospital.*", "mission.bays"), "no ambulance waits for a bay"
    ),
    InstanceRule("random variation in times", ("travel.cv", "spread.*"), "it uses their means"),
    InstanceRule("standards on the mean", ("mean_standard.*",), "it does not aim to meet them"),
    InstanceRule(
        "other clocks for standards",
        ("standard.clock_*",),
        "every response is timed from the call",
    ),
)


def rules_in_use(settings: Settings) -> list[InstanceRule]:
    """A key that no rule lists is a rule of its own, so a key that is added later gets a note."""
    keys = settings.keys_in_use()
    # A table such as "travel" is in use through its keys, unless it is there without any.
    tables = {key.rpartition(".")[0] for key in keys} - {"mission"}
    others = keys - tables - _matching(keys, (*PLAIN_KEYS, *PRIORITY_KEYS, "log"))
    rules = [rule for rule in RULES if _matching(others, rule.keys)]
    unlisted = others - _matching(others, [key for rule in rules for key in rule.keys])
    return rules + [InstanceRule(f"the setting {key}", (key,)) for key in sorted(unlisted)]


def with_omissions(outcome: Outcome, omitted: Sequence[InstanceRule], other_job: str) -> Outcome:
    """Name each rule that the job's model omits, and withdraw a status that claims a proof."""
    notes = [
        f"This job's model leaves out {rule.name}{': ' * bool(rule.assumption)}{rule.assumption}. "
        f"Use ambray {other_job} to allow for that."
        for rule in omitted
    ]
    outcome = replace(outcome, notes=[*outcome.notes, *notes])
    if not omitted or outcome.status not in WITHOUT_PROOF:
        return outcome
    caveat = f"The proof is only for a service without {listed(rule.name for rule in omitted)}."
    status = WITHOUT_PROOF[outcome.status]
    return replace(outcome, status=status, headline=f"{outcome.headline} {caveat}")


def _matching(keys: set[str], patterns: Sequence[str]) -> set[str]:
    return {key for key in keys if any(fnmatchcase(key, each) for each in patterns)}
