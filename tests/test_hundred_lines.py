"""The manual's plain statement of Algorithms 1 and 2 is a second opinion on the product's."""

import pytest

from solvers import Method, Resources, sweep
from tests.test_project import PYTHON_BLOCK, ROOT

BLOCKS = PYTHON_BLOCK.findall((ROOT / "docs" / "hundred-lines.md").read_text("utf-8"))


def test_it_is_a_hundred_lines_at_most():
    assert 50 < sum(block.count("\n") for block in BLOCKS) <= 100


@pytest.mark.parametrize("budget_w", [960, 1000, 1500])
def test_its_delay_and_price_are_the_products(budget_w, cache):
    code = "\n".join(BLOCKS).replace("P_avg = 1000", f"P_avg = {budget_w}")
    page = {"RESOURCES": Resources(cache=cache)}
    exec(code.replace('Method(table="full")', 'Method(table="full"), RESOURCES'), page)

    on_demand = sweep(page["scenario"], [budget_w], Method(), page["RESOURCES"])
    for row in (page["row"], on_demand.policies[0].prediction):
        assert row.p_avg_w == budget_w
        assert page["g_best"] == pytest.approx(row.delay_s, rel=1e-4)
    assert page["ν_best"] == pytest.approx(page["row"].nu, rel=1e-3, abs=1e-9)
