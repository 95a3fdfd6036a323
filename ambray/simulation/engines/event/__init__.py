"""The compiled engine for a realistic day: tiers, periods, missions, priorities and move-up."""
