"""What an ambulance can be doing. docs/methods/simulate.md lists the events between these."""

OFF_DUTY = 0
AT_POST = 1  # idle
TO_POST = 2  # idle on the road
TO_SCENE = 3
ON_SCENE = 4
TO_HOSPITAL = 5
HANDING_OVER = 6
RETURNING = 7  # still busy, where an ambulance takes no call until it is back

NONE = -1  # in place of an ambulance, base, tier or call
