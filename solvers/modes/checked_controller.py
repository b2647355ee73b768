"""Call a user's controller: show the line at which it fails, and refuse a wrong answer by name."""

import cmath
import copy
import math
import reprlib
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from models.arrays import as_point
from models.errors import InputError
from models.physics.curves import Physics
from models.relay.frames import frame_of
from models.relay.tradeoff import check_tradeoff
from solvers.controller import Assignment, Controller, RequestState, State, UavState
from solvers.runtime.user_errors import described, imported


def named_controller(name: str) -> Controller:
    """The controller of "module:Class", made with no arguments. An instance will do too."""
    found = imported(name, "--controller", "MODULE:CLASS, such as mine:NearestFirst")
    if isinstance(found, type) and issubclass(found, Controller):
        try:
            return found()
        except Exception as error:  # a user's code can fail in any way
            raise InputError(
                f"cannot make {name} with no arguments; give them defaults, or name an instance. "
                f"Python raised {described(error)}"
            ) from None
    check_controller(found)
    return found


def check_controller(controller: object) -> None:
    """Refuse anything but an instance of `Controller`."""
    if isinstance(controller, type) and issubclass(controller, Controller):
        raise InputError(f"give a controller, not its class: {controller.__name__}()")
    if not isinstance(controller, Controller):
        raise InputError(
            f"a controller must be a subclass of solvers.Controller, not {reprlib.repr(controller)}"
        )


class CheckedController:
    """One run's own copy of a controller."""

    def __init__(self, controller: Controller, physics: Physics) -> None:
        self.label, self._physics = type(controller).__name__, physics
        try:
            self._controller = copy.deepcopy(controller)
        except Exception as error:  # a user's attributes can refuse in any way
            raise InputError(
                f"each run needs its own copy of {self.label}, and copying it failed ({error}); "
                "keep open files and the like outside the controller"
            ) from error

    def admit(self, state: State, request: RequestState) -> bool:
        """`Controller.admit`."""
        if not isinstance(answer := self._ask("admit", state, request), bool | np.bool_):
            self._refuse("admit", answer, "return True to wait for a UAV, or False for the BS")
        return bool(answer)

    def assign(self, state: State, uav: UavState) -> Assignment | None:
        """`Controller.assign`."""
        if (answer := self._ask("assign", state, uav)) is None:
            return None
        if not isinstance(answer, Assignment):
            self._refuse("assign", answer, "return an Assignment(request), or None to stay idle")
        if not any(answer.request is each for each in state.waiting):
            self._refuse("assign", answer.request, "choose a request from state.waiting")
        if not isinstance(answer.tradeoff, Real):
            self._refuse("assign", answer.tradeoff, "give the tradeoff as one number")
        try:
            check_tradeoff(self._physics.power, tradeoff := float(answer.tradeoff))
        except InputError as error:
            self._refuse("assign", answer.tradeoff, str(error))
        if answer.end_xy_m is None:
            return Assignment(answer.request, tradeoff)
        end_m, sky = self._point_m("assign", answer.end_xy_m, "end_xy_m"), self._physics.sky
        if zone := sky.breach(np.array([end_m])):
            self._refuse("assign", answer.end_xy_m, f"move end_xy_m further from {zone}")
        if np.isnan(sky.ways_m(np.array(complex(*uav.xy_m)), np.array(end_m))).any():
            self._refuse("assign", answer.end_xy_m, "zones shut end_xy_m off, so choose another")
        return Assignment(answer.request, tradeoff, (end_m.real, end_m.imag))

    def post_m(self, state: State, uav: UavState) -> complex:
        """`Controller.post`, as x + iy."""
        return self._point_m("post", self._ask("post", state, uav), "the post")

    def _ask(self, method: str, *arguments: Any) -> Any:
        try:
            return getattr(self._controller, method)(*arguments)
        except Exception as error:  # a user's code can fail in any way
            raise InputError(f"{self.label}.{method} raised {described(error)}") from error

    def _point_m(self, method: str, answer: Any, what: str) -> complex:
        if not cmath.isfinite(point_m := as_point(answer)):
            self._refuse(method, answer, f"give {what} as two finite numbers, x and y in metres")
        area, most_m = frame_of(self._physics).limit_m(math.degrees(cmath.phase(point_m)))
        if abs(point_m) > most_m * (1 + 1e-12):
            self._refuse(method, answer, f"keep {what} in {area}, which ends at {most_m:g} m")
        return point_m

    def _refuse(self, method: str, answer: object, fix: str) -> NoReturn:
        raise InputError(f"{self.label}.{method} returned {reprlib.repr(answer)}; {fix}")
