"""The table of figures and targets that a benchmark prints."""

from collections.abc import Iterable

#: What was measured, its value, the target, and whether that is met (None: there is no target).
Row = tuple[str, str, str, bool | None]


def report(rows: Iterable[Row]) -> int:
    """Print the rows as they come, and return the exit status: 1 if a target is missed."""
    missed = False
    for name, value, target, met in rows:
        verdict = "" if met is None else "met" if met else "MISSED"
        print(f"{name:<52}{value:>22}  {target:<24}{verdict}".rstrip(), flush=True)
        missed |= verdict == "MISSED"
    return int(missed)
