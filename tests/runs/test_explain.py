"""Reports put the result first, and keep their terms and details for --explain."""

from dataclasses import replace

import pytest

from runs import load_scenario, simulate, sweep
from runs.reports.sweep_summary import summary
from runs.shell.console import fit_lines
from runs.shell.explanation import Detail, report_text
from solvers import Method, Resources
from solvers import sweep as optimise
from solvers.search.baselines import baselines_of
from tests.helpers import TINY, TINY_FLAGS, curve_overrides
from tests.runs.test_baselines import SITE


@pytest.fixture
def flags(cache, tmp_path):
    where = [f"--cache={cache}", f"--out={tmp_path}"]
    return ["quick", *TINY_FLAGS, "--p-avg=1000", "--no-plots", "--workers=1", *where]


def printed(capfd, command, *flags):
    assert command.main(list(map(str, flags))) == 0
    return capfd.readouterr().out


@pytest.mark.parametrize(
    ("command", "more", "heading", "detail"),
    [
        (sweep, [], "budget (W)", "P_min is"),
        (sweep, ["--vary", "swarm.uavs", "2"], "swarm.uavs", "fixed sectors"),
        (simulate, ["--requests=2"], "simulated", "UAVs that bid"),
        (simulate, ["--requests=2", "--baseline=static"], "simulated", "keeps to no budget"),
    ],
)
def test_the_result_is_first_and_explain_only_adds(flags, capfd, command, more, heading, detail):
    words = [*(flags if command is sweep else [SITE, "--workers=1"]), *more]
    short, long = (printed(capfd, command, *words, *extra) for extra in ([], ["--explain"]))
    *result, last = short.splitlines()
    assert heading in result[0] and "--explain" in last
    assert "Terms:" not in short and detail not in short
    assert "Terms:" in long and detail in long and "--explain" not in long
    same = [line for line in result if not line.startswith("Finished in")]
    assert long.splitlines()[: len(same)] == same


def test_what_should_change_the_users_course_needs_no_flag(flags, capfd):
    short = printed(capfd, sweep, *flags, "--set=channel.count=2")
    assert "assume unlimited channels" in short and "add --when-busy queue" in short


def test_failed_cells_need_no_flag(cache):
    result = optimise(load_scenario("quick", TINY), [1000], Method(), Resources(1, cache))
    for failed in (0, 3):
        parts = summary(
            replace(result, cells_failed=failed), Method(), baselines_of(result.policies[0])
        )
        assert (f"{failed} failed" in report_text(parts, explain=False)) == bool(failed)


@pytest.mark.parametrize(("rates", "is_good"), [([3] * 40, True), ([3, 1] * 20, False)])
def test_only_a_poor_fit_needs_no_flag(tmp_path, rates, is_good):
    curves = curve_overrides(tmp_path, list(range(0, 4000, 100)), rates, links=["gn_uav"])
    (line,) = fit_lines(load_scenario("quick", curves))
    assert isinstance(line, Detail) == is_good


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (simulate, [str(SITE), "--json"]),
        (simulate, ["--list-solvers"]),
        (sweep, ["--list-solvers"]),
    ],
)
def test_explain_is_refused_where_it_would_add_nothing(capfd, command, words):
    assert command.main([*words, "--explain"]) == 2
    out, err = capfd.readouterr()
    assert out == "" and "--explain" in err and words[-1] in err


def test_a_simulation_names_each_setting_once(flags, tmp_path, capfd):
    printed(capfd, sweep, *flags, "--set=traffic.requests_per_min=0.3")
    flown = [tmp_path / "policy-1000.nc", "--requests=2", "--workers=1"]
    assert printed(capfd, simulate, *flown, "--explain").count("grid.gn_angle_steps=2") == 1
    assert "The predictions are for" not in printed(capfd, simulate, *flown)
    changed = printed(
        capfd, simulate, *flown, "--set=traffic.requests_per_min=1", "--set=swarm.uavs=2"
    )
    assert changed.count("grid.gn_angle_steps=2") == 1
    assert "no queue, with traffic.requests_per_min=0.3, the default swarm.uavs.\n" in changed
