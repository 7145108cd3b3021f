"""Tools for the authors of scenarios, studies and plugins."""
