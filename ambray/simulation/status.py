"""What an ambulance can be doing. docs/methods/simulate.md lists the events between these."""

OFF_DUTY = 0
ON_BREAK = 1
AT_POST = 2  # idle
TO_POST = 3  # idle on the road
TO_SCENE = 4  # busy, like all that follow
ON_SCENE = 5
TO_HOSPITAL = 6
WAITING_FOR_BAY = 7
HANDING_OVER = 8
RETURNING = 9  # where an ambulance takes no call until it is back

NONE = -1  # in place of an ambulance, base, tier or call
