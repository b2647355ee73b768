"""The best policy on the flights that a table holds: its objective, dual search and admission."""

from dataclasses import dataclass
from functools import partial

from models.decisions.process import DecisionProcess, FlightSource
from solvers.mdp.admission import AdmissionSearch
from solvers.mdp.dual import DualMethod, DualSolution
from solvers.mdp.objectives import Objective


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
        """The optimum within a budget. It starts from `hint`, which may be for another grid."""

        def least(process: DecisionProcess, guess_s: float) -> DualSolution:
            return self.objective.least(partial(self.dual, process), p_avg_w, guess_s)

        if self.admissions is None:
            return least(DecisionProcess(table), self.objective.delay_s(hint) if hint else 0.0)
        return self.admissions.best(table, least, hint)
