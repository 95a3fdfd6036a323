"""The moves between periods, as a duty manager needs them."""

from collections import Counter

import numpy as np
import pyarrow as pa

from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit
from ambray.model.plan import Plan
from ambray.simulation.fleet import OFF_DUTY, Fleet

RELOCATE, START, END = "relocate", "start duty", "end duty"
SCHEMA = pa.schema(
    {
        "period": pa.string(),
        "tier": pa.string(),
        "action": pa.string(),
        "from_site": pa.string(),
        "to_site": pa.string(),
        "vehicles": pa.int64(),
        "drive_minutes": pa.float64(),
    }
)


def relocation_table(instance: Instance, plan: Plan) -> pa.Table:
    """What changes as each period starts: the fewest moves, paired for the least driving.

    The pairing is the simulator's own, so the table is what was simulated.
    """
    fleet = Fleet.of(plan)
    taken = fleet.successors(instance)
    moves = Counter(
        zip(fleet.period[taken], fleet.tier, fleet.site, fleet.site[taken], strict=True)
    )
    ids, can_time = instance.sites.ids, instance.travel.knows("site", "site")
    rows = []
    for (period, tier, origin, destination), vehicles in sorted(moves.items()):
        if origin == destination:
            continue
        action = START if origin == OFF_DUTY else END if destination == OFF_DUTY else RELOCATE
        timed = can_time and action == RELOCATE
        rows.append(
            {
                "period": plan.periods[period],
                "tier": plan.tiers[tier] if plan.tiers else None,
                "action": action,
                "from_site": None if action == START else ids[origin],
                "to_site": None if action == END else ids[destination],
                "vehicles": vehicles,
                "drive_minutes": _drive_minutes(instance, period, origin, destination)
                if timed
                else None,
            }
        )
    return pa.Table.from_pylist(rows, SCHEMA)


def _drive_minutes(instance: Instance, period: int, origin: int, destination: int) -> float:
    drive_s = instance.travel.seconds("site", "site", np.array([origin]), np.array([destination]))
    return round(drive_s.item() * instance.settings.periods[period].travel / 60, 1)


def relocation_exhibit(table: pa.Table) -> Exhibit:
    rows = table.to_pylist()
    columns = {
        "At": [row["period"] for row in rows],
        "Tier": [row["tier"] or "" for row in rows],
        "Vehicles": [str(row["vehicles"]) for row in rows],
        "From": [row["from_site"] or "(off duty)" for row in rows],
        "To": [row["to_site"] or "(off duty)" for row in rows],
        "Drive": ["" if (m := row["drive_minutes"]) is None else f"{m:.0f} min" for row in rows],
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    return Exhibit(
        "Relocations", list(columns), list(map(list, zip(*columns.values(), strict=True)))
    )
