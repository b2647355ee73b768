"""The best policy on the flights that a table holds: its objective, dual search and admission."""

from dataclasses import dataclass, replace

from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess, FlightSource
from models.decisions.queue import Admission
from solvers.mdp.admission import AdmissionSearch
from solvers.mdp.dual import DualMethod, DualSolution, exact_dual
from solvers.mdp.objectives import Objective

_ROUGH_GAP = 1e-5


@dataclass(frozen=True)
class Planner:
    """What to minimise and how. Without `admissions`, no request waits for the UAV."""

    objective: Objective
    dual: DualMethod
    admissions: AdmissionSearch | None = None

    @property
    def queues(self) -> bool:
        """Whether the policy plans for a queue."""
        return self.admissions is not None

    def plan(
        self, table: FlightSource, p_avg_w: float, hint: DualSolution | None = None
    ) -> DualSolution:
        """The optimum within a budget, for the admission of `hint` if there is one.

        The hint may be for another grid or budget.
        """
        if self.admissions is None:
            return self._least(DecisionProcess(table), p_avg_w, hint)
        if hint:
            return self._least(DecisionProcess(table, hint.process.admission), p_avg_w, hint)
        first = self._least(DecisionProcess(table, self.admissions.first), p_avg_w, None)
        return self.admissions.best(first, self._readmit)

    def rough_plan(self, table: FlightSource, p_avg_w: float, hint: DualSolution) -> DualSolution:
        """A quick approach to `plan` from a hint, which will do for choosing what to solve."""
        prices = self.objective.prices(p_avg_w, self.objective.delay_s(hint))
        return exact_dual(DecisionProcess(table, hint.process.admission), prices, hint, _ROUGH_GAP)

    def polished(self, rough: DualSolution) -> DualSolution:
        """The optimum that `rough_plan` came close to."""
        return self._least(rough.process, rough.prices.p_avg_w, rough, near=rough)

    def readmitted(self, solution: DualSolution) -> DualSolution:
        """The optimum for the best admission. That is `solution` if none nearby is better."""
        if self.admissions and self.admissions.has_better_neighbour(solution):
            return self.admissions.best(solution, self._readmit)
        return solution

    def _readmit(self, solution: DualSolution, admission: Admission) -> DualSolution:
        process = solution.process.admitting(admission)
        return self._least(process, solution.prices.p_avg_w, solution)

    def _least(
        self,
        process: DecisionProcess,
        p_avg_w: float,
        hint: DualSolution | None,
        near: DualSolution | None = None,
    ) -> DualSolution:
        rounds: list[DualSolution] = []

        def optimum(prices: Prices) -> DualSolution:
            rounds.append(self.dual(process, prices, rounds[-1] if rounds else near))
            return rounds[-1]

        best = self.objective.least(optimum, p_avg_w, self.objective.delay_s(hint) if hint else 0.0)
        return replace(best, steps=rounds[0].steps)  # later rounds start at the answer
