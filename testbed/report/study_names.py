"""The files that a study's report may write, known without loading matplotlib."""

from testbed.report.names import report_files

STUDY_REPORT_FILES = report_files(
    ("gospa", "gospa-parts", "rmse", "pooled-rmse", "difference", "cost", "gospa-by-step")
)
