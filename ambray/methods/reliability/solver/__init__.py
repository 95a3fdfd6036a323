"""The fewest ambulances that leave every zone an idle one in reach, often enough."""
