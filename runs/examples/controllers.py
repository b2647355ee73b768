"""Controllers to start from, as in `--controller runs.examples.controllers:NearestFirst`."""

import math

from solvers.controller import Assignment, Controller, RequestState, State, UavState


class NearestFirst(Controller):
    """It leaves quick uploads to the BS, and flies to the nearest of the rest at a fair pace."""

    def admit(self, state: State, request: RequestState) -> bool:
        return request.direct_s > 60

    def assign(self, state: State, uav: UavState) -> Assignment:
        request = min(state.waiting, key=lambda each: math.dist(each.xy_m, uav.xy_m))
        return Assignment(request, tradeoff=0.3)


class FollowDemand(Controller):
    """It waits halfway out to the latest GN, in case the next request comes from there too."""

    post_m = 0.0, 0.0

    def admit(self, state: State, request: RequestState) -> bool:
        self.post_m = request.xy_m[0] / 2, request.xy_m[1] / 2
        return True

    def post(self, state: State, uav: UavState) -> tuple[float, float]:
        return self.post_m
