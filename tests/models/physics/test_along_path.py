import numpy as np
import pytest
from scipy.integrate import quad

from models.physics.along_path import mean_rates_mbps
from models.physics.channel import measured_link
from models.scenario import Curve


def link(distance_m, rate_mbps):
    return measured_link(Curve(source="", distance_m=distance_m, rate_mbps=rate_mbps), 200, 2600)


def test_a_pass_over_a_step_moves_the_bits_of_its_chord():
    stepped = link((0.0, 100.0, 100.000001, 3000.0), (20.0, 20.0, 1.0, 1.0))
    # At 60 m aside, 160 m of the 1000 lie within 100 m. The second step stands still.
    points_m = np.array([-300 + 60j, 700 + 60j, 700 + 60j])
    assert mean_rates_mbps(stepped, points_m) == pytest.approx([0.16 * 20 + 0.84, 1], rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_random_steps_over_rough_curves_match_adaptive_quadrature(seed):
    rng = np.random.default_rng(seed)
    distance_m = np.r_[0, np.cumsum(10 ** rng.uniform(-1, 2.7, 8)), 5000]
    rough = link(distance_m.tolist(), (10 ** rng.uniform(-4, 2, 10)).tolist())
    points_m = rng.normal(size=(6, 2)) @ [1, 1j] * 10 ** rng.uniform(-1, 3, 6)
    for start, move, found in zip(
        points_m[:-1], np.diff(points_m), mean_rates_mbps(rough, points_m), strict=True
    ):
        slope = 2 * (start * move.conjugate()).real
        roots = np.ravel(
            [np.roots([abs(move) ** 2, slope, abs(start) ** 2 - r**2]) for r in distance_m]
        )
        expected, _ = quad(
            lambda s, start=start, move=move: rough.rate_mbps(abs(start + s * move)),
            0, 1, points=np.unique(roots.real.clip(0, 1)), epsabs=0, epsrel=1e-9, limit=500,
        )  # fmt: skip
        assert found == pytest.approx(expected, rel=1e-6)
