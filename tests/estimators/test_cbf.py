import numpy as np
import pytest

import testbed
from tests.estimators.plane_waves import CIRCLE, DENSE, LINE, UNEVEN, build, gaussian, setup_of
from tests.measured import MEASURED

ELBA = MEASURED / "elba" / "elba-170hz.npy"


@pytest.mark.parametrize(
    ("array", "angle"),
    [
        *[(LINE, angle) for angle in (3.1234, 80.0, 89.8, -89.8)],
        *[(DENSE, angle) for angle in (90.0, -90.0)],
        (UNEVEN, -41.37),
    ],
)
def test_a_lone_wave_gives_its_angle_and_power(array, angle):
    setup = setup_of(array)
    found = build("cbf", setup, range_db=3).step(10 * setup.steering(angle))
    assert found.angle_deg == pytest.approx([angle], abs=0.01 if abs(angle) == 90 else 1e-6)
    assert found.power_db == pytest.approx([20])


@pytest.mark.parametrize("bearing", [179.9, -179.9])
@pytest.mark.parametrize("sector", [None, (150, 210)])
def test_a_lobe_across_south_is_one_peak(bearing, sector):
    setup = setup_of(CIRCLE, sector_deg=sector)
    found = build("cbf", setup, range_db=3).step(setup.steering(bearing))
    assert testbed.wrap_deg(found.angle_deg) == pytest.approx([bearing])


def test_a_source_just_outside_the_sector_peaks_at_its_edge():
    setup = setup_of(sector_deg=(-20, 20))
    assert build("cbf", setup).step(setup.steering(22)).angle_deg == pytest.approx([20])


def test_the_spectrum_is_the_mean_beam_power_over_the_window():
    setup = setup_of(UNEVEN, [150, 200], snapshots=10)
    cbf = build("cbf", setup, window=3)
    steps = gaussian(np.random.default_rng(1), 4, 2, 10, 15)
    steps[2] = 0
    *_, found = map(cbf.step, steps)
    beams = np.einsum("fam,tfsm->tfsa", setup.steering(cbf.grid_deg).conj(), steps[[1, 3]]) / 15
    assert 10 ** (found.spectrum_db / 10) == pytest.approx((np.abs(beams) ** 2).mean((0, 1, 2)))


def test_sources_overrides_the_range():
    setup = setup_of()
    assert len(build("cbf", setup, sources=3).step(setup.steering(0))) == 3


@pytest.mark.skipif(not ELBA.exists(), reason="the North Elba data is not part of the repository")
def test_north_elba_gives_its_known_peaks():
    found = build("cbf", testbed.Setup(testbed.Array.line(48, 2), 169.9219, 1515))
    peaks = found.step(np.load(ELBA)[np.newaxis]).angle_deg
    assert peaks == pytest.approx([6.1, -4.5, -12.2], abs=0.05)
