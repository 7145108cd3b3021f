"""Monte Carlo studies: paired runs of several estimators over settings and seeds."""
