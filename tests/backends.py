"""Back ends of a user's own, most of which misbehave."""

import os
import tempfile
from pathlib import Path

from solvers import Solver, SolverReport


class Wrapped:
    def __init__(self, model, options, log):
        self.model, self.options = model, options
        self.inner = Solver("ipopt").backend(model, log)

    def solve(self):
        return (hasattr(self.model, "uav_m") and self.misbehave()) or self.inner.solve()

    def misbehave(self):
        return None

    def at_far_corner(self):
        return (self.model.uav_m.value, self.model.gn_m.value, self.model.end_m.value) == (
            1000,
            1000,
            500,
        )


class FailsInOneCorner(Wrapped):
    def misbehave(self):
        return self.at_far_corner() and SolverReport(False, "Restoration_Failed")


class RaisesInOneCorner(Wrapped):
    def misbehave(self):
        if self.at_far_corner():
            raise RuntimeError("licence server down")


class FailsItsFirstStart(Wrapped):
    calls = 0

    def misbehave(self):
        self.calls += 1
        return self.calls == 1 and SolverReport(False, "Restoration_Failed")


class ClaimsSuccessOnNonsense(Wrapped):
    def misbehave(self):
        self.model.approach.duration.value = 1e4
        return SolverReport(True, "optimal")


class DiesOnce(Wrapped):
    def misbehave(self):
        marker = Path(self.options["marker"])
        if self.at_far_corner() and not marker.exists():
            marker.touch()
            os._exit(9)


class AlwaysDies(Wrapped):
    def misbehave(self):
        os._exit(9)


class ReportsItsThreads(Wrapped):
    def misbehave(self):
        Path(self.options["folder"], str(os.getpid())).write_text(
            os.environ["OPENBLAS_NUM_THREADS"]
        )


class SpinsInOneCorner(Wrapped):
    def misbehave(self):
        if (self.model.gn_m.value, self.model.end_m.value) == (1000, 1000):
            tempfile.mkstemp()
            Path("spinning").write_text(str(os.getpid()))
            sum(range(10**15))  # native code that holds the interpreter and hears no signal


class TimesOutInOneCorner(Wrapped):
    """It rewords the report of a solver that ran out of time."""

    def __init__(self, model, options, log):
        super().__init__(model, options, log)
        self.hurried = Solver("ipopt", {"max_wall_time": 1e-9}).backend(model, log)

    def misbehave(self):
        return self.at_far_corner() and SolverReport(self.hurried.solve().converged, "no luck")
