import pytest

import testbed


@pytest.mark.parametrize("check", testbed.estimator_checks("clean"), ids=str)
def test_conformance(check):
    check()


def test_clean_finds_the_wave_and_its_echo():
    scenario = {
        "array": {"elements": 32, "spacing": 3.75},
        "propagation": {"model": "echo"},
        "signal": {"frequencies": [200.0], "snr_db": 30.0},
        "sources": [{"name": "ship", "angle": 30.0}],
    }
    result = testbed.run(scenario, "clean")
    assert result.truth.names == ("ship direct", "ship echo")
    assert result.estimates["clean"].angle_deg[:2] == pytest.approx([30, -30], abs=0.5)
