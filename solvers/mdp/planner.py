"""The best policy on the flights that a table holds: its objective, dual search and admission."""

from dataclasses import dataclass, replace

from models.decisions.policy import Policy
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess, FlightSource
from models.decisions.queue import Admission
from solvers.mdp.admission import AdmissionSearch
from solvers.mdp.dual import DualMethod, DualSolution, exact_dual
from solvers.mdp.export import policy_of
from solvers.mdp.objectives import Objective

_ROUGH_GAP = 1e-5


@dataclass(frozen=True)
class Planner:
    """What to minimise and how, where no request waits for the UAV."""

    objective: Objective
    dual: DualMethod

    def plan(
        self, table: FlightSource, p_avg_w: float, hint: DualSolution | None = None
    ) -> DualSolution:
        """The optimum within a budget. The hint may be for another grid or budget."""
        return self._least(DecisionProcess(table), p_avg_w, hint)

    def policy(self, solution: DualSolution) -> Policy:
        """A solution as it is saved and flown."""
        return replace(policy_of(solution, self.objective.name), queue=None)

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


@dataclass(frozen=True)
class QueuePlanner(Planner):
    """The same with a queue, whose admission it searches for."""

    admissions: AdmissionSearch

    def plan(
        self, table: FlightSource, p_avg_w: float, hint: DualSolution | None = None
    ) -> DualSolution:
        """With a hint, the admission is the hint's."""
        if hint:
            return self._least(DecisionProcess(table, hint.process.admission), p_avg_w, hint)
        first = self._least(DecisionProcess(table, self.admissions.first), p_avg_w, None)
        return self.admissions.best(first, self._readmit)

    def policy(self, solution: DualSolution) -> Policy:
        return policy_of(solution, self.objective.name)

    def rough_plan(self, table: FlightSource, p_avg_w: float, hint: DualSolution) -> DualSolution:
        """A quick approach to `plan` from a hint, which will do for choosing what to solve."""
        prices = self.objective.prices(p_avg_w, self.objective.delay_s(hint))
        return exact_dual(DecisionProcess(table, hint.process.admission), prices, hint, _ROUGH_GAP)

    def polished(self, rough: DualSolution) -> DualSolution:
        """The optimum that `rough_plan` came close to."""
        return self._least(rough.process, rough.prices.p_avg_w, rough, near=rough)

    def readmitted(self, solution: DualSolution) -> DualSolution:
        """The optimum for the best admission. That is `solution` if none nearby is better."""
        if self.admissions.has_better_neighbour(solution):
            return self.admissions.best(solution, self._readmit)
        return solution

    def _readmit(self, solution: DualSolution, admission: Admission) -> DualSolution:
        process = solution.process.admitting(admission)
        return self._least(process, solution.prices.p_avg_w, solution)
