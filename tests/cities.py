"""Cities to test in, and a plain test of the line over each wall."""

from itertools import pairwise

import numpy as np
import shapely
from scipy import stats
from scipy.interpolate import CubicSpline

from runs import load_scenario
from tests.helpers import TINY
from tests.skies import BS, feature, zones_file

LOW = {"cell.radius_m": 400, "cell.bs_height_m": 30, "uav.height_m": 100}


def random_buildings(rng, count=70, reach_m=450):
    """Turned boxes that overlap and spare the BS. Some have courtyards, and some top the UAV."""
    found = []
    while len(found) < count:
        shape = shapely.affinity.rotate(
            shapely.box(0, 0, *rng.uniform(15, 70, 2)), rng.uniform(0, 90)
        )
        shape = shapely.affinity.translate(shape, *rng.uniform(-reach_m, reach_m, 2))
        if rng.random() < 0.2:
            shape -= shape.buffer(-7)
        if shape.distance(shapely.Point(0, 0)) > 15:
            found.append((shape, 150.0 if rng.random() < 0.05 else round(rng.uniform(5, 45), 1)))
    return found


def city_scenario(folder, buildings, **settings):
    """Each building is a shape in metres and its height, or its properties."""
    features = [
        feature(shape, **(of if type(of) is dict else {"height": of})) for shape, of in buildings
    ]
    file = {"buildings.file": zones_file(folder, *features, name="city.geojson")}
    given = {key.replace("__", "."): value for key, value in settings.items()}
    return load_scenario("quick", BS | LOW | TINY | file | given)


class PlainCity:
    """It knows nothing of shadows."""

    def __init__(self, scenario, buildings):
        self.scenario, self.buildings = scenario, buildings
        rings = [
            (np.array(ring.coords) @ [1, 1j], top)
            for shape, top in buildings
            for ring in shapely.get_rings(shapely.get_parts(shape))
        ]
        walls = [(a, b, top) for ring, top in rings for a, b in pairwise(ring)]
        self.a, self.b, top = np.transpose(walls)
        self.top = top.real

    def antenna_m(self, gn):
        under = [
            top for shape, top in self.buildings if shapely.contains_xy(shape, gn.real, gn.imag)
        ]
        return max(under, default=0) + 1.5

    def sees(self, peer, peer_z, places, places_z):
        """Whether each straight line passes over every wall that it crosses."""
        way, wall, apart = (np.ravel(places) - peer)[:, None], self.b - self.a, self.a - peer
        with np.errstate(all="ignore"):
            on_way, on_wall = (
                (apart.conj() * each).imag / (way.conj() * wall).imag for each in (wall, way)
            )
            is_low = peer_z + on_way * (places_z - peer_z) < self.top
        crosses = (on_way > 0) & (on_way < 1) & (on_wall >= 0) & (on_wall <= 1)
        return ~(crosses & is_low).any(axis=1).reshape(np.shape(places))

    def uav_sees(self, peer, places, margin_m, spokes=12):
        """Whether the UAV does from each place, and from a ring about it."""
        peer_z = self.antenna_m(peer) if peer else self.scenario.cell.bs_height_m
        ring = np.r_[0, margin_m * np.exp(2j * np.pi * np.arange(spokes) / spokes)]
        return self.sees(peer, peer_z, places[:, None] + ring, self.scenario.uav.height_m).all(
            axis=1
        )

    def rate_mbps(self, distance_m, height_m, in_sight):
        """The equations' two terms, with a brute-force choice of rate."""
        channel, r = self.scenario.channel, np.linspace(0, 35, 80)[:, None] ** 2
        length, fade = np.hypot(r, height_m), np.geomspace(0.01, 1.5, 500)
        k = channel.rician_k1 * np.exp(channel.rician_k2 * np.degrees(np.arctan2(height_m, r)))
        snr = fade * 10 ** (channel.snr_at_1m_db / 10) / length**2
        seen = np.log2(1 + snr) * stats.ncx2.sf(2 * (k + 1) * fade, 2, 2 * k)
        hidden = np.log2(1 + 0.2 * snr / length**0.8) * np.exp(-fade)
        curves = (
            CubicSpline(r[:, 0], np.log(5 * each.max(axis=1)))(distance_m)
            for each in (seen, hidden)
        )
        return np.exp(np.where(in_sight, *curves))

    def direct_s(self, gn, mbit=10, mast_m=None):
        mast_m = mast_m or self.scenario.cell.bs_height_m
        return mbit / self.rate_mbps(abs(gn), mast_m, self.sees(0, mast_m, gn, self.antenna_m(gn)))

    def moved_mbit(self, peer, t_s, points_m, first_s, last_s, steps=1500):
        """Along a path, between two times. A peer at 0 is the BS."""
        scenario, at_s = (
            self.scenario,
            first_s + (last_s - first_s) * (np.arange(steps) + 0.5) / steps,
        )
        places_m = np.interp(at_s, t_s, points_m)
        height_m = scenario.uav.height_m - scenario.cell.bs_height_m * (not peer)
        in_sight = self.uav_sees(peer, places_m, 0.99 * scenario.buildings.margin_m, 6)
        return self.rate_mbps(abs(places_m - peer), height_m, in_sight).mean() * (last_s - first_s)

    def tall(self):
        return [shape for shape, top in self.buildings if top + 10 > self.scenario.uav.height_m]
