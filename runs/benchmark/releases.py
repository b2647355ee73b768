"""The benchmark's part that holds this code against another checkout."""

import numpy as np

from models.arrays import Floats, as_pairs
from models.decisions.policy import Policy
from models.decisions.requests import poisson_requests
from models.files.policies import load_policy
from runs.benchmark.bench import Bench, Row, Rows
from runs.benchmark.command_lines import AGAINST_RELEASE
from solvers.flight.pilot import Pilot


def release(bench: Bench) -> Rows:
    """This code and another checkout, in turns so that both meet the same machine.

    A sweep's row has its largest change in delay, and its widest gap to the bound. The last two
    columns give the range of that change in flight, from radii that a policy need not visit.
    """
    assert bench.release
    for line in AGAINST_RELEASE:
        # The other goes last, since this code reads its policy and it may not read ours.
        row, policies = bench.command(line), _policies(bench, line)
        other_row, others = bench.command(line, bench.release), _policies(bench, line)
        row["time over other's"] = row["time (s)"] / other_row["time (s)"]
        yield {"code": "this"} | row | (_changes(policies, others) if policies else {})
        yield {"code": "other"} | other_row


def _policies(bench: Bench, line: str) -> list[Policy]:
    """Those that a sweep has just solved relays for, by budget."""
    if not line.startswith("sweep") or not bench.record(line)["nlp_solves"]:
        return []
    found = map(load_policy, bench.output(line).glob("policy-*.nc"))
    return sorted(found, key=lambda policy: policy.prediction.p_avg_w)


def _changes(policies: list[Policy], others: list[Policy]) -> Row:
    def minimised_s(policy: Policy) -> float:
        row = policy.prediction
        return row.delay_s if policy.objective == "scheduled" else row.all_request_delay_s

    def flown_s(policy: Policy) -> Floats:
        pilot, gns_m = Pilot(policy), as_pairs(poisson_requests(policy.scenario, 24, 1).gn_m)
        starts_m = as_pairs(policy.grid.waiting_m[1::2])
        return np.mean([[pilot.serve(uav, gn).delay_s for gn in gns_m] for uav in starts_m], axis=1)

    pairs = list(zip(policies, others, strict=True))
    change = max(abs(minimised_s(one) / minimised_s(other) - 1) for one, other in pairs)
    gap = max(1 - each.prediction.dual_bound_s / minimised_s(each) for each in policies)
    flown = np.array([flown_s(one) / flown_s(other) - 1 for one, other in pairs])
    return {
        "delay (%)": 100 * change,
        "gap (%)": 100 * gap,
        "least (%)": 100 * flown.min(),
        "most (%)": 100 * flown.max(),
    }
