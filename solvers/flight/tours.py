"""The way of flying in which a UAV serves several requests in one trip.

A request goes to the UAV whose route it adds least cost to, or to the BS if that costs less still.
A UAV with room takes back uploads that the BS is slow with. `tour` says how one UAV then flies.
"""

import math
from bisect import insort

from solvers.flight.links import Link, Request
from solvers.flight.strategy import Strategy, World
from solvers.flight.tour import Tour

# These keep the work for a request the same, however large the swarm or the backlog.
_NEAREST_BIDDERS, _UPLOADS_CONSIDERED = 4, 24


class Tours(Strategy):
    """Each UAV has a tour, and the BS has the rest."""

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._tours = {uav: Tour(self, uav, self._take_back) for uav in world.fleet}
        self._uploads: list[tuple[float, int, Link]] = []  # by direct delay, rising

    def arrive(self, request: Request) -> None:
        for uav in self.world.fleet:
            if uav.pilot.account:
                uav.pilot.account.cap_debt(request.number)
        with_room = sorted(
            (uav for uav in self.candidates(request) if self._tours[uav].has_room),
            key=lambda uav: abs(uav.position_m(self.clock.now_s) - request.gn_m),
        )
        bids = [self._tours[uav].bid(request) for uav in with_room[:_NEAREST_BIDDERS]]
        best = min(bids, key=lambda bid: bid.cost_s, default=None)
        request.found_free = bool(best and best.tour.is_idle)
        if best and best.cost_s < self._spared_s(request, request.direct_s):
            best.tour.take(request, best.stops)
        else:
            self.turned_away += not bids
            insort(self._uploads, (request.direct_s, request.number, self.upload(request)))

    def _take_back(self, tour: Tour) -> None:
        """Offer a tour the slow upload that gains most for its detour. It starts from no bits."""
        now_s = self.clock.now_s
        spared_s = {
            link: self._spared_s(link.request, link.time_left_s(now_s))
            for link in (self._slowest_uploads() if tour.has_room else ())
            if tour.uav in self.candidates(link.request)
        }
        gains = {link: each_s / tour.detour_s(link.request) for link, each_s in spared_s.items()}
        link = max(gains, key=gains.__getitem__, default=None)
        if link and gains[link] > 1 and (bid := tour.bid(link.request)).cost_s < spared_s[link]:
            self.channels.close(link)
            link.request.queued_s = now_s - link.request.arrival_s
            tour.take(link.request, bid.stops)

    def _slowest_uploads(self) -> list[Link]:
        """Some of the uploads under way. Those that have ended or were taken back are dropped."""
        found: list[tuple[float, int, Link]] = []
        while self._uploads and len(found) < _UPLOADS_CONSIDERED:
            entry = self._uploads.pop()
            if entry[2].request.delay_s == math.inf and not entry[2].request.uav:
                found.append(entry)
        self._uploads += reversed(found)
        return [link for *_, link in found]

    def _spared_s(self, request: Request, upload_s: float) -> float:
        """The delay that relaying spares an upload, and the links that it would keep waiting."""
        forward_s = 2 * request.mbit / self.world.fleet[0].physics.uav_bs.peak_mbps
        if upload_s <= forward_s:
            return upload_s
        return forward_s + self.channels.crowding * (upload_s - forward_s)
