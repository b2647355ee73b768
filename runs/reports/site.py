"""What a sweep's report adds for a site: the posts, and what its predictions assume."""

from dataclasses import asdict
from typing import Any

from models.decisions.policy import Policy
from runs.shell.console import text_table
from runs.shell.explanation import Detail
from solvers.mdp.line_error import line_errors


def site_record(policies: list[Policy]) -> dict[str, Any]:
    """For run.json: each UAV's post, share of the requests and plan, at each budget."""
    return {"uavs": list(map(_uavs, policies)), "line_errors": list(map(line_errors, policies))}


def post_table(policies: tuple[Policy, ...]) -> str:
    """The same for people."""
    return text_table(
        {
            "budget (W)": f"{policy.prediction.p_avg_w:.10g}",
            "UAV": number,
            "post east (m)": round(uav["post_x_m"]),
            "post north (m)": round(uav["post_y_m"]),
            "share of requests": f"{uav['share']:.1%}",
            "nu (s/J)": f"{uav['nu']:.3g}",
        }
        for policy in policies
        for number, uav in enumerate(_uavs(policy), start=1)
    )


def line_note(policies: tuple[Policy, ...]) -> str:
    """The largest error of any of the predictions. One that matters is also a warning."""
    delay, power = (
        max(errors, key=abs) for errors in zip(*map(line_errors, policies), strict=True)
    )
    return Detail(
        "The prediction and the bound take each relay to end on its UAV's line or route from the "
        f"BS. In flight that puts the delay off by an estimated {delay:+.1%}, "
        f"and the power by {power:+.2%}."
    )


def _uavs(policy: Policy) -> list[dict[str, Any]]:
    return [
        {
            "post_x_m": post_m.real,
            "post_y_m": post_m.imag,
            "share": plan.traffic_share,
            "admission": policy.queue and asdict(plan.queue.admission),
            **asdict(plan.prediction),
        }
        for plan, post_m in zip(policy.fleet.plans, policy.fleet.posts_m, strict=True)
    ]
