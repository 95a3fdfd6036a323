"""The compiled engine for every rule: each ambulance has a status, which events change."""
