"""Name the GNs that no UAV can see, since their delays outweigh those of many others."""

import logging

import numpy as np

from models.arrays import Mask, Points
from models.files.tabular.cells import listed
from models.physics.curves import Physics
from models.site import merged, nodes_of

_ADVICE = "so a relay is slow; a smaller buildings.margin_m or a greater uav.height_m may help"
_log = logging.getLogger(__name__)


def are_never_in_sight(physics: Physics, gn_m: Points) -> Mask:
    """Whether no free place does better for each GN than one out of sight does."""
    seen_mbps, hidden_mbps = (physics.decode.curves[at].peak_mbps for at in (0, -1))
    return (physics.decode.best_rates_mbps(gn_m) <= hidden_mbps) & (hidden_mbps < seen_mbps)


def warn_of_hidden_nodes(physics: Physics, gn_m: Points | None = None) -> None:
    """Those of the scenario, or some others."""
    over_bs_m = physics.forward.nearest_in_sight_m(np.zeros(1, complex), 0j)
    if not physics.forward.in_sight(over_bs_m, 0j).all():
        _log.warning("the BS is never in sight of the UAV, %s", _ADVICE)
    nodes, points_m = (
        physics.scenario.traffic.nodes,
        nodes_of(physics.scenario).gn_m if gn_m is None else gn_m,
    )
    if not len(hidden := np.flatnonzero(are_never_in_sight(physics, points_m))):
        return
    names = [f"{each.real:.0f} m east and {each.imag:.0f} m north" for each in points_m[hidden]]
    if gn_m is not None:
        _log.warning("the GN at %s is never in sight, %s", listed(names), _ADVICE)
    elif nodes:
        rows = merged(nodes.points, np.array(nodes.weight))[0][hidden]
        named = "; ".join(map(nodes.name_of, rows[:20])) + "; and more" * (len(rows) > 20)
        _log.warning("%d node(s) are never in sight (%s), %s", len(rows), named, _ADVICE)
    else:
        share = f"{len(hidden) / len(points_m):.2%}"
        _log.warning(
            "%s of the open ground is never in sight, as at %s, %s", share, names[0], _ADVICE
        )
