import inspect

import numpy as np
import pytest
import soundfile

import testbed
from testbed import InputError, InputWarning
from testbed.cli.estimate import estimate as estimate_command
from testbed.recordings.options import Reading
from tests.recordings.writers import LINE, RATE, SERIES, read, snapshots, tone


@pytest.fixture
def truth_of(tmp_path):
    def rows(text, data=None, **options):
        (tmp_path / "truth.csv").write_text(text)
        data, options = (snapshots(steps=7), LINE | options) if data is None else (data, options)
        truth = read(data, **options, truth=tmp_path / "truth.csv").truth
        return {
            name: dict(
                zip(truth.step[truth.source == n], truth.angle_deg[truth.source == n], strict=True)
            )
            for n, name in enumerate(truth.names)
        }

    return rows


def test_times_are_interpolated_and_an_empty_angle_ends_a_stretch(truth_of):
    text = "time,source,angle\n0,a,0\n4,a,40\n5,a,\n6,a,7\n6,b,-6\n4,b,-4\n"
    assert truth_of(text) == {
        "a": {0: 0, 1: 10, 2: 20, 3: 30, 4: 40, 6: 7},
        "b": {4: -4, 5: -5, 6: -6},
    }


def test_steps_are_taken_as_they_are(truth_of):
    assert truth_of("step,angle_deg\n0,1\n3,2\n") == {"source 1": {0: 1, 3: 2}}
    with pytest.warns(InputWarning, match="1 rows are past the last step, 6"):
        truth_of("step,angle_deg\n1,1\n7,2\n")


def test_each_source_may_have_its_own_column(truth_of):
    found = truth_of("step;Ship (deg);range (km);buoy_deg\n0;1;9;\n1;2;9;5\n")
    assert found == {"ship": {0: 1, 1: 2}, "buoy": {1: 5}}


def test_a_time_series_is_scored_at_the_middle_of_each_step(truth_of):
    found = truth_of("0 0\n1 50\n", tone(), **SERIES | {"block": 300}, start=0.2)
    assert found == {"source 1": pytest.approx({0: 15, 1: 25})}


def test_bearings_are_interpolated_the_short_way(truth_of):
    circle = {"positions": testbed.Array.circle(6, 2).positions, "spacing": None}
    found = truth_of("time,bearing\n0,357\n6,3\n", **circle)
    assert found == {"source 1": pytest.approx({step: step - 3 for step in range(7)})}


def test_a_table_that_covers_only_some_steps_is_warned_of(truth_of):
    with pytest.warns(InputWarning, match="runs from 0 to 3 s, and the steps from 0 to 6 s"):
        truth_of("0 1\n3 2\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,angle\n0,1\n0,2\n6,3\n", "line 3: the time repeats"),
        ("time,angle\n0,1\n6,120\n", "line 3: 120 is outside -90..90"),
        ("step,angle\n0.5,1\n", "line 2: steps are whole numbers"),
        ("time,angle\n100,1\n200,2\n", "runs from 100 to 200 s"),
        ("step,time_s,angle\n0,0,1\n1,10,2\n", "line 3: step 1 is at 1 s"),
        ("0 1 2\n6 1 2\n", "no column of angles"),
    ],
)
def test_a_truth_table_that_cannot_be_matched_is_refused(truth_of, text, cause):
    with pytest.raises(InputError, match=cause):
        truth_of(text, interval=1)


def test_our_own_truth_table_gives_the_scores_of_the_run(tmp_path):
    changes = {"sources.1.name": '=a, "b"; #c', "timeline.interval": 2, "timeline.steps": 20}
    run = testbed.run(testbed.load_scenario("dropouts", changes), "cbf")
    testbed.save_result(run, tmp_path, report=False)
    np.save(tmp_path / "a.npy", run.snapshots.data[:, 0, 0])
    array = {"spacing": 3.75, "frequency": 200, "sound_speed": 1500}
    again = testbed.estimate(tmp_path / "a.npy", "cbf", **array, truth=tmp_path / "truth.csv")
    assert again.truth.names == run.truth.names
    for result in (again, testbed.estimate(tmp_path / "result.nc", "cbf")):
        np.testing.assert_allclose(result.scores["cbf"].gospa, run.scores["cbf"].gospa)


SCENARIO = """
array = { elements = 6, spacing = 3 }
signal.frequencies = [198]
[recording]
file = "a.wav"
block = 256
channels = "6-1"
truth = "truth.csv"
"""


def test_a_scenario_names_a_recording_and_survives_being_stored(tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(), RATE)
    (tmp_path / "truth.csv").write_text("time,angle\n0,-24\n1,-24\n")
    (tmp_path / "a.toml").write_text(SCENARIO)
    scenario = testbed.load_scenario(tmp_path / "a.toml")
    assert testbed.load_scenario(scenario.to_dict()) == scenario
    result = testbed.run(scenario.to_dict(), "cbf:sources=1")
    assert result.summary["cbf"]["gospa"] == pytest.approx(1, abs=0.05)
    with pytest.raises(InputError, match=r"a\.wav: .* lower recording\.block"):
        testbed.run(testbed.load_scenario(scenario, {"recording.block": 4096}))


def test_the_command_stores_a_scenario_that_repeats_it(cli, tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(noise=0.05), RATE)
    (tmp_path / "depths.txt").write_text("depth\n0\n3\n6\n9\n12\n")
    command = (
        "estimate a.wav --positions depths.txt --frequency 198 --frequency 120 --sound-speed 1500 "
        "--block 128 --overlap 0.5 --window Hamming --snapshots 2 --search 12 --start 0.1 "
        "--channels 2-6 --dead 2 --sector -40 40 -e cbf:sources=1 --no-report --out out"
    )
    outcome = cli(*command.split())
    assert outcome.code == 0
    assert "6 steps × 2 snapshots × 5 elements" in outcome.err
    stored = testbed.load_result("out")
    assert stored.snapshots.setup.array.vertical
    assert stored.estimates["cbf"].angle_deg == pytest.approx([25] * 6, abs=1)
    with pytest.warns(InputWarning, match="near 120 Hz wanders"):
        again = testbed.run(stored.scenario)
    np.testing.assert_array_equal(
        again.estimates["cbf"].angle_deg, stored.estimates["cbf"].angle_deg
    )


def test_the_command_the_function_and_the_scenario_have_the_same_options():
    function = {*inspect.signature(testbed.estimate).parameters, *Reading.model_fields}
    command = {*inspect.signature(estimate_command).parameters}
    assert function - command == {"data", "options", "tracks", "progress"}
    assert command - function == {
        "context",
        "file",
        "plugins",
        "out",
        "no_report",
        "no_tracks",
        "force",
    }
    assert all(f"`{key}`" in testbed.estimate.__doc__ for key in Reading.model_fields)
