"""The scenario and study files that run by name."""
