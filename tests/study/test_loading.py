import re
from pathlib import Path

import numpy as np
import pytest

import testbed
from testbed.shipped import shipped
from tests.study.toys import SCENARIO, edit, study_of


@pytest.fixture(autouse=True)
def toy_plugin(toy_folder):
    testbed.load_plugin("toy.py")


def names(study):
    return [setting.name for setting in study.settings]


def test_settings_are_scenarios_by_cases_by_grid():
    study = testbed.load_study(
        study_of(
            "fixed",
            set={"timeline": {"steps": 7}},
            grid={"estimators.fixed.angle": np.array([1.0, 2.5])},
            cases=[
                {"label": "short", "timeline.steps": 2, "signal.snr_db": 0},
                {"array.elements": 5},
                {"scenario": "staged"},
            ],
        )
    )
    assert names(study)[::2] == [
        "buoy, short, estimators.fixed.angle=1",
        "buoy, array.elements=5, estimators.fixed.angle=1",
        "staged, estimators.fixed.angle=1",
    ]
    assert [s.scenario.timeline.steps for s in study.settings] == [2, 2, 7, 7, 7, 7]
    assert [s.choices[0].given["angle"] for s in study.settings] == [1.0, 2.5] * 3


def test_overrides_change_the_study_or_every_setting():
    changes = {"runs": 9, "signal.snr_db": 5, "estimators.fixed.angle": 4, "array.elements": 6}
    study = testbed.load_study("toy.toml", changes)
    (setting,) = study.settings
    assert (study.file.runs, setting.scenario.signal.snr_db) == (9, 5)
    assert (setting.scenario.array.elements, setting.choices[1].given) == (6, {"angle": 4})
    assert len(testbed.load_study("toy.toml", {"grid.signal.snr_db": [1, 2, 3]}).settings) == 3


def test_other_estimators_need_not_include_the_reference():
    study = testbed.load_study("paper-snr", {"estimators": ["fixed"]})
    assert study.reference is None


def test_files_are_found_from_the_study():
    Path("deep").mkdir()
    Path("deep/own.toml").write_text(SCENARIO.replace("elements = 8\nspacing = 3.75", ""))
    Path("deep/line.csv").write_text("0\n3\n7\n")
    Path("deep/study.toml").write_text(
        'scenarios = ["own.toml"]\nestimators = ["fixed"]\nset.array.positions = "line.csv"'
    )
    (setting,) = testbed.load_study("deep/study.toml").settings
    assert setting.scenario.array.positions == (0, 3, 7)


def test_one_estimator_twice_is_labelled_by_its_parameters():
    (setting,) = testbed.load_study(study_of("fixed", "fixed:angle=2")).settings
    assert [choice.label for choice in setting.choices] == ["fixed", "fixed:angle=2"]
    with pytest.raises(testbed.InputError, match="'fixed:angle=2' would run with another angle"):
        testbed.load_study(study_of("fixed", "fixed:angle=2"), {"estimators.fixed.angle": 3})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("runs = 3", "runs = 0", "runs: 0 is out of range"),
        ("runs = 3", "runs = 1000001", "runs: 1000001 is out of range"),
        ("runs = 3", "run = 3", "run: unknown key; did you mean 'runs'?"),
        ("runs = 3", "format = 2", "format: 2 is newer than 1"),
        ("runs = 3", 'reference = "fixd"', "did you mean 'fixed'?"),
        ("runs = 3", "set.signal.snr_db = 3", "grid.signal.snr_db: is in [set] too"),
        ("runs = 3", "cases = [{signal.snr_db = 3}]", "cases[1].signal.snr_db: is in [grid] too"),
        ("runs = 3", "cases = [{label = 'a'}, {label = 'a'}]", "'buoy, a' is listed twice"),
        ("runs = 3", "set.seed = 4", "set.seed: each run has its own"),
        ("buoy.toml", "bouy.toml", "did you mean 'buoy.toml'?"),
        ('["buoy.toml"]', "[]", "scenarios: is missing"),
        ('["buoy.toml"]', "[3]", "scenarios: 3 does not fit"),
        ('"phase", "fixed"', "", "estimators: is empty"),
        ('"phase"', '"phaze"', "did you mean 'phase'?"),
        ('"phase"', '"fixed"', "'fixed' is listed twice"),
        ("[10, 30]", "[10, 900]", "signal.snr_db=900: buoy.toml: signal.snr_db: 900 is outside"),
        ("[10, 30]", "[10, 10.0]", "each of them once"),
        ("[10, 30]", "[]", "one or more values"),
        ("[10, 30]", "10", "grid.signal.snr_db: 10 does not fit; give a list"),
        ("[10, 30]", str(list(range(10_001))), "past the limit of 10,000"),
        ("signal.snr_db", "signal.snr", "did you mean 'snr_db'?"),
        ("signal.snr_db", "estimators.fixed.angel", "did you mean 'angle'?"),
        ("signal.snr_db", "estimators.fixd.angle", "did you mean 'fixed'?"),
        ("signal.snr_db", "estimators.fixed.label", "only a parameter can change"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_studies_are_refused_with_the_place_and_a_remedy(old, new, message):
    edit("toy.toml", old, new)
    with pytest.raises(testbed.InputError, match=f"^toy.toml: .*{re.escape(message)}"):
        testbed.load_study("toy.toml")


def test_a_scenario_is_no_study():
    with pytest.raises(testbed.InputError, match="use `testbed run`"):
        testbed.load_study("buoy.toml")


def test_an_override_cannot_make_the_label_of_a_case_untrue():
    with pytest.raises(testbed.InputError, match=r"cases\[1\] has its own value"):
        testbed.load_study("paper-activation", {"estimators.svalse.activation": 0.5})


def test_the_paper_studies_have_the_settings_of_the_paper():
    assert {"paper-scenes", "paper-activation", "paper-snr"} <= set(shipped("study"))
    assert names(testbed.load_study("paper-scenes")) == ["six-sources", "dropouts", "staged"]
    snr = testbed.load_study("paper-snr")
    assert snr.file.runs == 100
    assert [s.scenario.signal.snr_db for s in snr.settings] == [*range(0, 41, 5)] * 2
    assert [c.label for c in snr.settings[0].choices] == ["sbl", "ssbl", "valse", "svalse"]
    given = [s.choices[1].given for s in testbed.load_study("paper-activation").settings]
    pairs = [(values["deactivation"], values["activation"]) for values in given]
    assert pairs == [(0.25, 0.1), (0, 0.1), (1, 0.1), (0.25, 0), (0.25, 1)]
