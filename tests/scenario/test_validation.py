import numpy as np
import pytest

import testbed
from testbed import InputError
from testbed.shipped import shipped
from tests.scenes import TABLES, scenario


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"sources[2].angle": 120}, "sources[2].angle: 120 is outside -90..90; angles count from"),
        ({"sources.left.angle": [[0, 0], [99, 95]]}, "sources[2].angle: 95 is outside"),
        ({"sources.1.angle": [[3, 0], [1, 5]]}, "sources[1].angle[2]: time 1 follows 3"),
        ({"sources.1.angle": [1, 2]}, "sources[1].angle: give a list of (time, value) pairs"),
        ({"sources.1.angle": np.nan}, "sources[1].angle: nan does not fit; give a finite"),
        ({"sources.1.angle": True}, "sources[1].angle: true and false are no numbers"),
        ({"sources.1.angle": {"curve": "sin"}}, "curve: 'sin' is unknown; did you mean 'sine'?"),
        ({"sources.rising.angle.rate": -1}, "sources[3].angle.rate: -1 is out of range"),
        ({"sources.1.depth": 9}, "sources[1].depth: the model 'free-field' does not take it"),
        ({"sources.1.name": "left"}, "sources[2].name: 'left' is taken"),
        ({"sources.1.coherent_with": "lft"}, "did you mean 'left'?"),
        ({"sources.1.active": [[5, 2]]}, "sources[1].active[1]: 2 is before 5"),
        ({"sources.0.angle": 1}, "they count from 1 to 6"),
        ({"array.spacng": 1}, "array.spacng: unknown key; did you mean 'spacing'?"),
        ({"array.radius": 1}, "array.radius: the layout 'line' does not take it"),
        ({"array.dead": [16]}, "array.dead: dead element 16 is not one of 1..15"),
        ({"array.sector": [9, 0]}, "array.sector: 9..0 is no sector"),
        ({"array.elements": 10**9}, "array.elements: 1000000000 is out of range"),
        ({"signl.snr_db": 1}, "signl: unknown key; did you mean 'signal'?"),
        ({"signal.snr_db": np.nan}, "signal.snr_db: nan is outside"),
        ({"signal.snr_db": 1, "signal.noise_db": 1}, "signal.noise_db: snr_db sets the noise too"),
        ({"propagation.model": "freefield"}, "did you mean 'free-field'?"),
        ({"propagation.sound_sped": 1}, "propagation.sound_sped: unknown key; did you mean"),
        ({"timeline.steps": 1.5}, "timeline.steps: 1.5 does not fit; give a whole number"),
        ({"timeline.steps": 10**6, "timeline.snapshots": 10**4}, "past the limit of 8 GB"),
        ({"timeline.dropouts": 7}, "timeline.dropouts: there are only 6 sources"),
        ({"format": 2, "novelty": 1}, "format: 2 is newer than 1; upgrade"),
        ({"estimators.1.name": "svalze"}, "estimators[1].name: 'svalze' is no known estimator"),
        ({"estimators.svalse.activaton": 1}, "estimators[3].activaton: unknown key; did you"),
        ({"sources.1.range": 5}, "sources[1].range: 5 m from the centre is within the array"),
    ],
)
def test_message_names_the_file_the_key_and_the_remedy(overrides, message):
    with pytest.raises(InputError) as error:
        testbed.run(testbed.load_scenario("six-sources", overrides))
    assert str(error.value).startswith("six-sources.toml: ")
    assert message in str(error.value)


@pytest.mark.parametrize("name", shipped("scenario"))
def test_a_shipped_scenario_survives_becoming_plain_data(name):
    loaded = testbed.load_scenario(name)
    assert testbed.load_scenario(loaded.to_dict()) == loaded


def test_python_objects_are_the_tables_of_the_file():
    ship = testbed.Source(name="ship", angle=np.float64(20), amplitude="Constant")
    assert testbed.Scenario(**TABLES | {"sources": [ship]}) == scenario()
    with pytest.raises(InputError, match="angel: unknown key; did you mean 'angle'"):
        testbed.Source(angel=3)


def test_an_array_object_serves_as_the_array_table():
    array = testbed.Array.vertical_line(4, 2.0, top=10, dead=[2])
    built = scenario(array=array).array.build()
    assert (built.positions.tolist(), built.vertical, built.dead) == ([10, 12, 14, 16], True, (2,))


def test_overrides_leave_the_original_and_reach_every_entry():
    original = testbed.load_scenario("six-sources")
    changed = testbed.load_scenario(original, {"sources.*.level_db": 3, "signal.noise_db": 0})
    assert {source.level_db for source in changed.sources} == {3}
    assert (changed.signal.snr_db, original.signal.snr_db) == (None, 20)


def test_file_names_are_relative_to_the_scenario(tmp_path):
    (tmp_path / "hydrophones.csv").write_text("depth (m)\n10\n13\n17\n")
    file = tmp_path / "s.toml"
    file.write_text('array.positions = "hydrophones.csv"\nsignal.frequencies = [100]\n')
    array = testbed.load_scenario(file).array.build()
    assert (array.positions.tolist(), array.vertical) == ([10, 13, 17], True)
