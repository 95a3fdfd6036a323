"""Why a call can be late, and what would help."""

from enum import Enum


class LateCause(Enum):
    """A member's name in lower case is its `cause` in late_causes.parquet."""

    NO_BASE_NEAR = "No base is near enough", "a base nearer to those calls"
    NO_CREW_ON_DUTY = "The near bases had no crew on duty", "a shift at those bases in those hours"
    BUSY_ON_CALLS = "The near ambulances were on other calls", "another ambulance"
    BUSY_AT_HOSPITAL = "The near ambulances were at hospital", "a faster handover, or an ambulance"
    WAITED_IN_QUEUE = "The call waited in the queue", "another ambulance"
    SLOW_HANDLING_OR_TURNOUT = "Handling or turnout was slow", "faster call handling and turnout"
    SLOW_DRIVE = "The drive was unusually slow", "a base nearer to those calls"

    def __init__(self, words: str, lever: str) -> None:
        self.words = words
        self.lever = lever

    @property
    def key(self) -> str:
        return self.name.lower()
