"""An instance's own roster.csv and posting.csv, which say how the service runs today."""

from dataclasses import replace

import pyarrow as pa

from ambray.io import headers
from ambray.io.dialect import log
from ambray.io.postings import posting_in, posting_table, with_posting
from ambray.io.rosters import roster_in, roster_table
from ambray.io.table import Table
from ambray.model.instance import Instance
from ambray.model.plan import Plan


def with_todays_service(
    instance: Instance, roster: Table | None, posting: Table | None
) -> Instance:
    if roster is not None and _is_meant(roster, (*headers.DAY, *headers.SHIFT_START)):
        instance = replace(instance, roster=roster_in(roster, instance))
        roster.describe("shift")
    if posting is not None and _is_meant(posting, headers.RANK):
        plan = posting_in(posting, instance)
        if instance.roster:
            plan = with_posting(Plan.existing(instance), plan, posting.name)
        instance = replace(instance, posting=plan.posting)
        posting.describe("post")
    return instance


def todays_tables(instance: Instance) -> dict[str, pa.Table]:
    tables = {"roster": roster_table(instance.roster, instance)} if instance.roster else {}
    if instance.posting is not None:
        tables["posting"] = posting_table(instance.posting, Plan.existing(instance).tiers, instance)
    return tables


def _is_meant(table: Table, own_columns: tuple[str, ...]) -> bool:
    """A folder may hold an unrelated file of that name, such as a list of staff."""
    if table.find(headers.PLAN_SITE[:-1]) and table.find(own_columns):
        return True
    log.warning(
        f'{table.name} is not read, since it lacks the column "site" or "{own_columns[0]}". '
        "Add that column, or give the file another name."
    )
    return False
