"""What every initial guess has."""

from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class Guess:
    """A flight to start a solver from, with its time at the turns near the GN and near the BS.

    `cost_s` is w Δ + E / P_max, which a strong wind can make negative. `scale_s` is the size of
    that cost, against which it is compared with others. If it `has_rival`, the next guess goes
    another way, and may well end up cheaper.
    """

    decode_loiter_s: float
    forward_loiter_s: float
    cost_s: float
    scale_s: float
    has_rival: bool = field(default=False, kw_only=True)
