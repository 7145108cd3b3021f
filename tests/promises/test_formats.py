"""What each released format stored still opens whole. The CSV and JSON files are the witnesses."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import testbed
from testbed.results import netcdf
from testbed.scenario import model as scenario_model
from testbed.study import model as study_model
from testbed.study import result as study_result

FOLDERS = sorted(Path(__file__).parent.glob("format-*"))
each_format = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def rows(file):
    with file.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def assert_holds(now, stored):
    """All that was stored is still there; later releases may add to it."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(now[key], value)
    else:
        assert now == pytest.approx(stored) if isinstance(stored, float) else now == stored


def assert_same_cells(now, stored):
    def numbers(row):
        return {key: float(cell) if is_number(cell) else cell for key, cell in row.items()}

    for row, stored_row in zip(rows(now), rows(stored), strict=True):
        assert_holds(numbers(row), numbers(stored_row))


def is_number(cell):
    return cell.lstrip("-").replace(".", "", 1).replace("e-", "", 1).isdigit()


def test_the_newest_format_has_its_folder():
    modules = (netcdf, scenario_model, study_model, study_result)
    assert FOLDERS[-1].name == f"format-{max(module.FORMAT for module in modules)}"


@each_format
@pytest.mark.parametrize("name", ["run", "ocean"])
def test_a_result_gives_its_tables_and_its_report_again(folder, name, tmp_path):
    stored = folder / name
    testbed.save_result(testbed.load_result(stored), tmp_path)
    for table in ("estimates.csv", "truth.csv"):
        assert_same_cells(tmp_path / table, stored / table)
    now, then = (json.loads((place / "summary.json").read_text()) for place in (tmp_path, stored))
    assert_holds(now["estimators"], then["estimators"])
    assert (tmp_path / "figures/eigenrays.png").exists() == (name == "ocean")


@each_format
def test_a_scenario_gives_the_snapshots_and_the_truth_that_it_gave(folder):
    stored = testbed.load_result(folder / "run")
    for scenario in (folder / "scenario.toml", stored.scenario):
        again = testbed.run(scenario, tracks=False)
        np.testing.assert_allclose(again.snapshots.data, stored.snapshots.data, atol=1e-9)
        np.testing.assert_allclose(again.truth.angle_deg, stored.truth.angle_deg)
        assert list(again.estimates) == list(stored.estimates)


@each_format
def test_a_study_opens_reports_and_keeps_its_settings_and_seeds(folder, tmp_path):
    stored = testbed.load_study_result(folder / "study")
    for now, then in zip(stored.summary, rows(folder / "study/summary.csv"), strict=True):
        for key, cell in then.items():
            expected = pytest.approx(float(cell)) if is_number(cell) else cell
            assert ("" if now[key] is None else now[key]) == expected
    assert testbed.write_report(shutil.copytree(folder / "study", tmp_path / "study")).exists()
    again = testbed.run_study(folder / "study.toml", jobs=1).data
    for name in ("setting", "estimator", "seed"):
        assert again[name].values.tolist() == stored.data[name].values.tolist()
