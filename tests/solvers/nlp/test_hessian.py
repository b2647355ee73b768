"""The shortened Hessian against CasADi's own, which sweeps the whole graph."""

import casadi as ca
import numpy as np
import pytest

from models import Relay, build_model
from runs import load_scenario
from solvers.nlp.compiler import CompiledModel
from solvers.nlp.hessian import hessian

UNARY = [ca.sin, ca.tanh, ca.asinh, ca.fabs, lambda v: ca.if_else(v > 0.2, v * v, -v)]
BINARY = [ca.plus, ca.minus, ca.times, ca.fmax, lambda a, b: a / (2 + b * b)]


def random_expression(rng, leaves):
    """Sums of chains that branch, share nodes, use parameters and feed one another."""
    pool = list(leaves)
    for _ in range(rng.integers(1, 8)):
        first, second = rng.integers(len(pool), size=2)
        chain = [BINARY[rng.integers(5)](pool[first], pool[second])]
        for _ in range(rng.integers(0, 25)):
            other = [chain[0], chain[rng.integers(len(chain))], leaves[-1]][rng.integers(3)]
            chain.append(UNARY[rng.integers(5)](BINARY[rng.integers(5)](chain[-1], other)))
        pool += [chain[-1], chain[len(chain) // 2]]
    return sum(pool[at] * pool[at - 1] for at in range(len(pool)))


def test_random_expressions_keep_their_second_derivatives():
    rng, x, p = np.random.default_rng(0), ca.SX.sym("x", 3), ca.SX.sym("p")
    for _ in range(150):
        scalar = random_expression(rng, [*x.nonzeros(), p])
        both = ca.Function("both", [x, p], [hessian(scalar, x, p), ca.hessian(scalar, x)[0]])
        found, expected = both(rng.uniform(-1, 1, 3), rng.uniform(-1, 1))
        np.testing.assert_allclose(found.full(), expected.full(), rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("expression", [lambda x: ca.SX(1, 1), lambda x: ca.SX(3), lambda x: x])
def test_an_expression_without_curvature(expression):
    x = ca.SX.sym("x")
    assert hessian(expression(x), x, ca.SX.sym("p")).is_zero()


def test_a_relay_has_the_same_hessian_in_half_the_operations():
    nlp = CompiledModel(build_model(load_scenario(), Relay(250, 800, 90, 125)))
    of_constraints = ca.SX.sym("of_constraints", nlp.g.numel())
    whole = ca.hessian(2 * nlp.f + ca.dot(of_constraints, nlp.g), nlp.x)[0]
    plain, short = (
        ca.Function("plain", [nlp.x, nlp.p, of_constraints], [whole]),
        nlp.lagrangian_hessian(),
    )
    at, multipliers = nlp.instance()[:2], np.random.default_rng(0).normal(size=nlp.g.numel())
    np.testing.assert_allclose(
        short(*at, 2, multipliers).full(), np.triu(plain(*at, multipliers).full()), atol=1e-9
    )
    assert short.n_instructions() < plain.n_instructions() / 2
