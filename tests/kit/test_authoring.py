import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest
from matplotlib.figure import Figure

import testbed
from testbed import InputWarning
from testbed.shipped import shipped
from tests.scenes import scenario

EXAMPLE = Path(__file__).parents[2] / "plugins/example"


def test_a_new_scenario_checks_runs_and_is_never_replaced(cli):
    assert cli("new", "scenario", 'my "ship"').code == 0
    file = Path('my "ship".toml')
    assert cli("check", file, "--out", ".").err == ""
    assert Path("check.png").stat().st_size > 1000
    result = testbed.run(file, tracks=False)
    assert (result.title, result.summary["svalse"]["status"]) == ('my "ship"', "ok")
    schema = json.loads(Path(file.read_text().split()[1]).read_text())
    jsonschema.validate(tomllib.loads(file.read_text()), schema)
    assert cli("new", "scenario", file).code == 2


def test_new_and_example_plugins_install_and_pass_their_tests(cli, tmp_path):
    assert cli("new", "plugin", "my-beam").code == 0
    shutil.copytree(EXAMPLE, "example")
    python = [sys.executable, "-m"]
    options = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", "site"]
    subprocess.run([*python, "pip", "install", *options, "./my-beam", "./example"], check=True)
    installed = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    tests = ["my-beam/test_my_beam.py", "example/test_example.py"]
    subprocess.run(
        [*python, "pytest", "--import-mode=importlib", *tests], env=installed, check=True
    )
    run = ["run", "three-static", "-e", "my-beam", "-e", "clean", "--no-report", "--out", "o"]
    subprocess.run([*python, "testbed", *run], env=installed, check=True)
    assert [entry["status"] for entry in testbed.load_result("o").summary.values()] == ["ok"] * 2


@pytest.mark.parametrize("kind", ["scenario", "study"])
def test_the_schema_takes_every_shipped_file_and_no_misspelt_key(kind):
    validator = jsonschema.Draft202012Validator(testbed.json_schema(kind))
    for file in shipped(kind).values():
        tables = tomllib.loads(file.read_text(encoding="utf-8"))
        validator.validate(tables)
        assert not validator.is_valid(tables | {"sead": 1})
        assert not validator.is_valid(tables | {"estimators": [{"name": "svalse", "activaton": 1}]})


@pytest.mark.parametrize(
    ("overrides", "warning"),
    [
        ({"array.spacing": 6.0}, "aliases above 125 Hz"),
        ({"sources": [{"angle": 0}, {"angle": [[2, 60], [3, 10]]}]}, "'source 2' at 3 of 6 steps"),
        ({"sources.ship.active": [[100, 200]]}, "'ship' is active at no step"),
        ({"sources.ship.angle": [[1.7e9, 20], [1.8e9, 50]]}, "so it never changes"),
        ({"signal.frequencies": [100, 200]}, "svalse would be skipped: takes one frequency"),
    ],
)
def test_check_warns(overrides, warning):
    with pytest.warns(InputWarning, match=warning):
        assert len(testbed.check_scenario(scenario(overrides))) == 1


def test_the_preview_shows_dead_elements_and_silence():
    scene = scenario({"array.dead": [3], "sources.ship.active": [[1, 2]]})
    assert testbed.plot_array(scene, Figure().add_subplot()).lines[1].get_xdata().tolist() == [7.5]
    angles = testbed.plot_timeline(scene, Figure().add_subplot()).lines[0].get_ydata()
    assert (angles == 20).tolist() == [False, True, True, False, False, False]
