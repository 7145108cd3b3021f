"""Scenarios: what is simulated or was recorded, as validated data."""
