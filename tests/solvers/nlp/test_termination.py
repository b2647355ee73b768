"""Why a solve ended reaches the user, and decides what the cache keeps."""

import sys
import tempfile
from contextlib import closing
from dataclasses import replace

import pyomo.environ as pyo
import pytest

from models import InputError, Mesh, Relay, build_model
from models.decisions.tables.table import Status
from runs import load_scenario
from solvers import Solver, SolverReport, Termination
from solvers.nlp.backends.protocol import run_guarded
from solvers.nlp.backends.registry import check_solver
from solvers.tables.batch import CellResult, Job, solve_batch
from solvers.tables.store import Store
from tests import backends
from tests.helpers import IPOPTS, SOLVERS, needs_cyipopt, needs_ipopt, needs_posix

SCENARIO, RELAY, MESH = load_scenario("quick"), Relay(250, 800, 90, 125, 0.3), Mesh(2, 2)


def report_of(name, options, mesh=MESH):
    return Solver(name, options).backend(build_model(SCENARIO, RELAY, mesh)).solve()


def beyond_the_disc():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(2, 9), initialize=3)
    model.inside = pyo.Constraint(expr=model.x[0] ** 4 + model.x[1] ** 2 <= 1)
    model.cost = pyo.Objective(expr=10 * (model.x[0] + model.x[1]))
    return model


@pytest.mark.parametrize("name", SOLVERS)
def test_the_iteration_limit_is_a_verdict(name):
    assert report_of(name, {"max_iter": 1}).termination is Termination.GAVE_UP


@pytest.mark.parametrize("name", IPOPTS)
def test_a_time_out_and_infeasibility_are_told_in_the_solvers_words(name):
    # A solver may read its clock in ticks, and on the small mesh it can finish within one.
    hurried = report_of(name, {"max_cpu_time": 1e-9}, Mesh(8, 8))
    assert hurried.termination is Termination.TIME_LIMIT and "cpu" in hurried.status.lower()
    assert Solver(name).backend(beyond_the_disc()).solve().termination is Termination.INFEASIBLE


@needs_cyipopt
def test_cyipopt_has_no_words_for_wall_time_and_gets_ours(monkeypatch):
    import cyipopt

    class OutOfTime(cyipopt.Problem):  # Debian's IPOPT is too old for max_wall_time
        def solve(self, start):
            x, info = super().solve(start)
            return x, info | {"status": -5, "status_msg": b"Unknown status"}

    monkeypatch.setattr(cyipopt, "Problem", OutOfTime)
    assert report_of("cyipopt", {}).termination is Termination.TIME_LIMIT


@pytest.mark.parametrize(
    ("report", "is_kept"),
    [
        (SolverReport(False, "polished: Restoration_Failed"), True),
        (SolverReport(False, "no luck", termination=Termination.GAVE_UP), True),
        (SolverReport(False, "no luck"), False),
        (SolverReport(False, "maxTimeLimit"), False),
        (SolverReport(False, "Error_In_Step_Computation"), False),
        (SolverReport(False, "Insufficient_Memory"), False),
        (replace(SolverReport(True, "optimal"), converged=False), False),
    ],
)
def test_a_failed_cell_is_final_only_on_a_verdict(report, is_kept):
    class Fails(backends.Wrapped):
        def misbehave(self):
            return report

    [cell] = solve_batch(Job(SCENARIO, Solver(Fails), Mesh(1, 1)), [RELAY])
    assert (cell.status, cell.is_final) == (Status.FAILED, is_kept)
    assert report.status in cell.fault


@pytest.mark.parametrize(
    ("fault", "status"),
    [
        ("no trajectory from 5 starts (Restoration_Failed); try another solver", Status.FAILED),
        ("no trajectory from 5 starts (Infeasible_Problem_Detected)", Status.FAILED),
        ("infeasible: no flight keeps the added constraints (time_limit)", Status.INFEASIBLE),
        ("no trajectory from 5 starts (Maximum_WallTime_Exceeded)", None),
        ("no trajectory from 5 starts (internalSolverError)", None),
        ("no trajectory from 5 starts (other)", None),
        ("no trajectory from 5 starts (Unknown status)", None),
    ],
)
def test_of_the_faults_that_a_release_stored_only_verdicts_are_reused(fault, status):
    with closing(Store(None, "")) as store:
        store.add([RELAY], [CellResult(fault=fault)])
        [cell] = store.find([RELAY])
    assert (cell and cell.status) == status


@needs_ipopt
@pytest.mark.parametrize("name", ["pyomo:ipopt", "pyomo:ipopt_v2"])
def test_a_linear_solver_that_cannot_run_is_refused_with_the_reason(name, monkeypatch):
    with pytest.raises(InputError, match="no-such-hsl"):
        check_solver(Solver(name, {"linear_solver": "ma57", "hsllib": "no-such-hsl"}))
    monkeypatch.delenv("OMP_CANCELLATION", raising=False)
    with pytest.raises(InputError, match="OMP_CANCELLATION"):
        check_solver(Solver(name, {"linear_solver": "spral"}))


@needs_posix
def test_a_program_that_fails_is_quoted_and_leaves_no_files(tmp_path, monkeypatch):
    program = tmp_path / "picky"
    program.write_text(
        f"#!{sys.executable}\nimport sys\n"
        "if '-v' in sys.argv: sys.exit(print('picky 1.0 ASL(20240101)'))\n"
        "sys.exit('reading\\n[nl.c:9] ERROR: unsupported: asinh\\ngiving up')\n"
    )
    program.chmod(0o755)
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    report = run_guarded(Solver(f"pyomo:{program}").backend(beyond_the_disc()).solve)
    assert (report.termination, report.status) == (Termination.ERROR, "unsupported: asinh")
    assert not list((tmp_path / "temp").iterdir())
