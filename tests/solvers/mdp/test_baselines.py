"""The baselines against closed forms."""

import numpy as np
import pytest

from models.decisions.sector import SectorGrid
from runs import load_scenario
from solvers.mdp.baselines import baselines
from tests.helpers import curve_overrides


def test_baselines_match_closed_forms(tmp_path):
    # The BS takes 10 exp(r / 250) s, and any relay 10 + 10 s, so relays start at r = 250 ln 2.
    overrides = curve_overrides(tmp_path, [0, 2000], [1, 1])
    (tmp_path / "bs").mkdir()
    overrides |= curve_overrides(tmp_path / "bs", [0, 1000], [1, np.exp(-4)], links=["gn_bs"])
    bs_only, hover, bound = baselines([SectorGrid(load_scenario("default", overrides))])

    def direct_within_s(r):
        return 20 * 250 * (np.exp(r / 250) * (r - 250) + 250) / 1000**2

    edge_m = 250 * np.log(2)
    relay_s = 20 * (1 - (edge_m / 1000) ** 2)
    assert bs_only.delay_s == pytest.approx(direct_within_s(1000), rel=1e-4)
    assert [hover.delay_s, bound.delay_s] == pytest.approx(
        [direct_within_s(edge_m) + relay_s] * 2, rel=1e-4
    )
    overall_s = (hover.delay_s + relay_s / 300 * bs_only.delay_s) / (1 + relay_s / 300)
    assert hover.all_request_delay_s == pytest.approx(overall_s, rel=1e-3)
    assert bound.all_request_delay_s < hover.all_request_delay_s
