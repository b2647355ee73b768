"""What a second of relay costs a policy. It says which trade-off the policy's prices call for."""

import numpy as np

from models.arrays import Floats
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from solvers.mdp.value_iteration import Values


def time_value(process: DecisionProcess, prices: Prices, values: Values) -> Floats:
    """What one more second of circling would add to the chosen flight's cost, at each [k, j, n]."""
    chosen = process.chosen(values.decisions)
    step_s, power_w = 1e-3 * np.nan_to_num(chosen.delay_s, nan=1), process.physics.sky.holding_w
    longer = chosen._replace(
        delay_s=chosen.delay_s + step_s, energy_j=chosen.energy_j + power_w * step_s
    )
    own = process.behind, np.arange(len(process.behind))
    before_s, after_s = (
        (outcomes.costs_s(prices) + outcomes.value_after_s(values.value_s))[own]
        for outcomes in map(process.outcomes_of, (chosen, longer))
    )
    with np.errstate(invalid="ignore"):
        return (after_s - before_s) / step_s
