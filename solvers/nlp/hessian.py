"""An exact Hessian in less than half the operations of CasADi's own.

Most of a relay's graph is the fitted throughput: some 50 operations on one distance, which depends
on four variables. Automatic differentiation would sweep through them once for each variable. Here
each such chain y = φ(s) stands in as its Taylor polynomial about a symbol s₀,

    φ(s₀) + φ'(s₀) (s - s₀) + φ''(s₀) (s - s₀)² / 2,

and s₀ = s is put in after differentiating twice.
"""

from dataclasses import dataclass

import casadi as ca

from solvers.nlp.translate import add, multiply, subtract

# A shorter chain costs less to sweep through than its polynomial does.
_LONG_CHAIN = 6
# A value used this often, as a polynomial's argument is, starts a chain of its own.
_MANY_USES = 6


@dataclass(eq=False, slots=True)
class _Node:
    """One operation. It depends on x only through `source`, which is `length` operations back."""

    value: ca.SX
    operation: int
    operands: list["_Node"]
    source: "_Node | None" = None
    length: int = 0
    uses: int = 0

    def on(self, replaced: dict["_Node", ca.SX]) -> ca.SX:
        """The same operation, with any operands that are `replaced`."""
        operands = [replaced.get(operand, operand.value) for operand in self.operands]
        return (ca.SX.unary if len(operands) == 1 else ca.SX.binary)(self.operation, *operands)


def hessian(scalar: ca.SX, x: ca.SX, p: ca.SX) -> ca.SX:
    """The second derivatives in `x` of an expression of the symbols `x` and `p`."""
    nodes = _graph(scalar, x, p)
    chains = _chains(nodes)
    if not chains:
        return ca.hessian(scalar, x)[0]
    symbols = ca.SX.sym("taylor", 4, len(chains))
    terms = dict(zip(chains, ca.horzsplit(symbols), strict=True))
    replaced: dict[_Node, ca.SX] = {}
    for node in nodes:
        if source := chains.get(node):
            s = replaced.get(source, source.value)
            replaced[node] = _polynomial(s, *terms[node].nonzeros())
        elif not replaced.keys().isdisjoint(node.operands):
            replaced[node] = node.on(replaced)
    shortened = ca.hessian(replaced[nodes[-1]], x)[0]
    return ca.substitute(shortened, symbols, _expansions(nodes, chains).T)


def _graph(scalar: ca.SX, x: ca.SX, p: ca.SX) -> list[_Node]:
    """Every node after its operands, so the last is `scalar`."""
    program = ca.Function("graph", [x, p], [scalar])
    inputs = x.nonzeros(), p.nonzeros()
    registers: dict[int, _Node] = {}
    nodes = []
    # The last instruction only writes the result out.
    for at, value in enumerate(program.instructions_sx().nonzeros()[:-1]):
        operation, read = program.instruction_id(at), program.instruction_input(at)
        if operation == ca.OP_INPUT:
            node = _Node(inputs[read[0]][read[1]], operation, [])
            node.source = node if read[0] == 0 else None
        else:
            node = _Node(value, operation, [registers[register] for register in read])
        for operand in node.operands:
            operand.uses += 1
        registers[program.instruction_output(at)[0]] = node
        nodes.append(node)
    return nodes


def _chains(nodes: list[_Node]) -> dict[_Node, _Node]:
    """Set each node's source, and give that of each node that ends a long chain."""
    chains = {}
    for node in nodes:
        varying = {operand: operand.source for operand in node.operands if operand.source}
        sources = {each if each.uses >= _MANY_USES else source for each, source in varying.items()}
        if len(sources) == 1:
            (node.source,) = sources
            node.length = 1 + max(0 if each is node.source else each.length for each in varying)
        elif sources:
            node.source = node
        for operand, source in varying.items():
            if operand.length >= _LONG_CHAIN and source is not node.source:
                chains[operand] = source
    return chains


def _expansions(nodes: list[_Node], chains: dict[_Node, _Node]) -> ca.SX:
    """A row of s, φ(s), φ'(s) and φ''(s) / 2 for each chain."""
    symbols = {source: ca.SX.sym("s") for source in chains.values()}
    # For each source, the nodes that follow from it as functions of its symbol.
    alone = {source: {source: symbol} for source, symbol in symbols.items()}
    for node in nodes:
        if node.length and node.source in alone:
            alone[node.source][node] = node.on(alone[node.source])
    s, ones = ca.vcat(list(symbols.values())), ca.SX.ones(len(symbols))
    slopes = ca.jtimes(ca.vcat([alone[source][end] for end, source in chains.items()]), s, ones)
    derivatives = ca.cse(ca.horzcat(slopes, ca.jtimes(slopes, s, ones) / 2))
    return ca.horzcat(
        ca.vcat([source.value for source in chains.values()]),
        ca.vcat([end.value for end in chains]),
        ca.substitute(derivatives, s, ca.vcat([source.value for source in symbols])),
    )


def _polynomial(s: ca.SX, centre: ca.SX, *coefficients: ca.SX) -> ca.SX:
    step, total = subtract(s, centre), coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = add(multiply(total, step), coefficient)
    return total
