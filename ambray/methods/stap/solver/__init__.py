"""STAP, van Essen et al.: bases first (SAP), and then the ambulances at each (TAP)."""
