"""Measured data: from the files that people have to snapshots."""
