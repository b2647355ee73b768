"""The first minutes of a simulated run as a GIF."""

from typing import IO, Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from models.decisions.policy import Policy
from models.scenario import Scenario
from runs.plots.airspace import draw_map
from runs.plots.simulation import hop_looks
from runs.plots.site import draw_nodes, draw_posts
from runs.plots.style import colours, draw, legend_below, new_figure
from solvers.flight.links import Hop
from solvers.flight.results import Simulation

_MOST_REQUESTS = 100
_LONGEST_S, _FRAMES, _FRAME_MS = 600, 200, 80
_TRAIL_S = np.linspace(-12, 0, 13)


class Animation(list[Image.Image]):
    """Frames, which are saved as a figure is."""

    def savefig(self, file: IO[bytes], **_: Any) -> None:
        """Write the GIF."""
        self[0].save(file, "GIF", save_all=True, append_images=self[1:], duration=_FRAME_MS, loop=0)


def animation_figure(result: Simulation, scenario: Scenario, policy: Policy | None) -> Animation:
    """Each UAV with its trail, each request while it is open, and each link while it is live."""
    log, figure = result.log, new_figure(5.2, 5.7)
    canvas, axes = FigureCanvasAgg(figure), figure.subplots()
    draw_map(axes, scenario, "0:00")
    draw_nodes(axes, scenario, policy)
    draw_posts(axes, [uav.post_m for uav in result.uavs], ["post"] * bool(result.uavs))
    asking = draw(axes, [], "*", "black", "open request", markersize=11)
    trails = [
        draw(axes, 0, "o-", colour, markevery=[-1], animated=True)
        for colour in colours(len(result.uavs))
    ]
    links = {
        hop: draw(axes, [], "--", colour, name, linewidth=1.2)
        for hop, (name, colour) in hop_looks(result).items()
    }
    legend_below(axes, 3)
    # Only what moves is drawn again for each frame.
    moving = [*links.values(), asking, *trails, axes.title]
    canvas.draw()
    figure.set_layout_engine("none")
    axes.title.set_text("")
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    arrival_s = log.requests.time_s - log.requests.time_s[0]
    end_s = min(_LONGEST_S, result.duration_s)
    if len(arrival_s) > _MOST_REQUESTS:  # in heavy traffic a frame would span whole relays
        end_s = min(end_s, max(arrival_s[_MOST_REQUESTS], _LONGEST_S / 10))
    grants, frames = [grant for grant in result.grants if grant.began_s <= end_s], Animation()
    for now_s in np.linspace(0, end_s, _FRAMES):
        uavs_m = [0, *(np.interp(now_s, uav.track_s, uav.track_m) for uav in result.uavs)]
        live = [grant for grant in grants if grant.began_s <= now_s < grant.ended_s]
        for hop, line in links.items():
            peers_m = np.zeros_like(log.requests.gn_m) if hop == Hop.FORWARD else log.requests.gn_m
            own = [grant for grant in live if grant.hop == hop]
            ends_m = np.ravel([(uavs_m[each.uav], peers_m[each.request], np.nan) for each in own])
            line.set_data(ends_m.real, ends_m.imag)
        open_m = log.requests.gn_m[(arrival_s <= now_s) & (now_s < arrival_s + log.delay_s)]
        asking.set_data(open_m.real, open_m.imag)
        for trail, uav in zip(trails, result.uavs, strict=True):
            points_m = np.interp(now_s + _TRAIL_S, uav.track_s, uav.track_m)
            trail.set_data(points_m.real, points_m.imag)
        axes.title.set_text(f"{now_s // 60:.0f}:{int(now_s % 60):02}")
        canvas.restore_region(background)
        for artist in moving:
            axes.draw_artist(artist)
        frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        frames.append(frame.quantize(64, Image.Quantize.FASTOCTREE))
    return frames
