"""Drawing the report of whatever a folder holds."""

from pathlib import Path

from testbed.results.folder import load_result, write_run_report
from testbed.study.folder import holds_study, load_study_result, write_study_report


def write_report(folder: str | Path) -> Path:
    """Write `report.html` and `figures/` from the folder's stored result. Returns the page."""
    path = Path(folder)
    folder = path.parent if path.is_file() else path
    if holds_study(path):
        write_study_report(load_study_result(path), folder)
    else:
        write_run_report(load_result(path), folder)
    return folder / "report.html"
