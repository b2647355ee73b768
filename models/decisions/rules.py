"""What a policy holds: its rules on the grid, and what they are predicted to achieve."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Mask
from models.decisions.queue import NO_QUEUE, Admission


@dataclass(frozen=True)
class Prediction:
    """What a policy should achieve at the budget `p_avg_w`: a row of sweep.csv.

    `delay_s` is W, the mean delay of scheduled requests, and `all_request_delay_s` is D, the mean
    over all. `power_w` is the mean power, `nu` the price of energy ν* in s/J, and `relay_share` the
    share relayed. `dual_bound_s` is a lower bound on the chosen objective; the manual says over
    which policies.
    """

    p_avg_w: float
    delay_s: float
    all_request_delay_s: float
    power_w: float
    nu: float
    dual_bound_s: float
    relay_share: float

    @property
    def is_flown(self) -> bool:
        """Whether its figures come from a simulation, and not from the decision process."""
        return False

    def half_width(self, key: str) -> float:
        """That of the 95 % interval of a delay or of the power, which is NaN unless flown."""
        return np.nan


@dataclass(frozen=True)
class FlownPrediction(Prediction):
    """A row of a sweep in tours. Its figures come from a simulation, so it has no bound.

    Each half-width is that of a 95 % confidence interval, or NaN where the run supports none.
    """

    delay_half_width_s: float
    all_request_delay_half_width_s: float
    power_half_width_w: float
    requests_per_trip: float
    busy_channels: float

    @property
    def is_flown(self) -> bool:
        return True

    def half_width(self, key: str) -> float:
        name, _, unit = key.rpartition("_")
        return getattr(self, f"{name}_half_width_{unit}")


@dataclass(frozen=True, eq=False)
class Rules:
    """Two deterministic rules [b] on the grid [j, n], and how often each radius uses rule 1.

    The rule is b, the UAV's radius j and the GN's point n. The UAV waits at the outward speed
    `radial_mps`. Its relay ends at `end_m`, has that `tradeoff` and takes `relay_delay_s`. It uses
    rule 1 with `waiting_chance` while it waits, and with `request_chance` for a request.

    A request is relayed when its direct delay exceeds `break_even_s`. `waiting_at` says where
    the UAV spends its waiting time, and `requests_at` where it decides. `time_value` is the cost of
    one more second of circling in the relay; files of format 1 lack it. Only continuous actions
    have `free_end`, and where that is set, `end_m` is where the grid's own relay ended.
    """

    radial_mps: Floats
    break_even_s: Floats
    end_m: Floats
    tradeoff: Floats
    relay_delay_s: Floats
    waiting_chance: Floats
    request_chance: Floats
    waiting_at: Floats
    requests_at: Floats
    time_value: Floats | None = None
    free_end: Mask | None = None

    @property
    def mean_radial_mps(self) -> Floats:
        """The outward waiting speed at each radius, over both rules."""
        first_mps, second_mps = self.radial_mps
        return first_mps + self.waiting_chance * (second_mps - first_mps)


@dataclass(frozen=True, eq=False)
class QueueRules:
    """Who may wait, and `by_length[k - 1]` for the first of k who are waiting.

    A GN from `admission.beyond_m` outward may wait, while fewer than `admission.room` do. Among
    buildings it takes a direct delay of `admission.above_s` instead.
    `length_shares[k]` is the share of decisions made with k waiting, from k = 0.
    """

    admission: Admission
    by_length: tuple[Rules, ...]
    length_shares: Floats


NOBODY_WAITS = QueueRules(NO_QUEUE, (), np.ones(1))


@dataclass(frozen=True)
class ExtensionMark:
    """The name of the extension that a policy was planned with, and hashes of its code and file."""

    name: str
    code: str
    file: str


def draw_rule(chance: float, rng: np.random.Generator | None) -> int:
    """Rule 1 with probability `chance`, or with no `rng` if it is the likelier."""
    return int(chance > (0.5 if rng is None or chance in (0, 1) else rng.random()))
