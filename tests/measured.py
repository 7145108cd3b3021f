"""Where the tests look for measured data, which is not part of the repository."""

from pathlib import Path

MEASURED = Path(__file__).parents[2] / "shared" / "data"
