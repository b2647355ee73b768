"""Solve equalities symbolically for the variables that they define.

Collocation leaves hundreds of variables that are explicit functions of a few dozen. Matching
variables to equations and ordering the result gives small blocks. A block that is linear in its
own variables, with a constant regular matrix, is solved here; any other stays in the NLP.
"""

from graphlib import TopologicalSorter

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from models.arrays import Floats, Indices, Mask

_ROUNDING = 1e-11


def eliminate(
    residuals: ca.SX, symbols: ca.SX, removable: Mask
) -> tuple[list[int], list[int], list[ca.SX]]:
    """Solve `residuals` = 0 for as many of the `removable` symbols as it defines.

    Returns the rows used, the columns solved for, and the definition of each column. A definition
    refers only to columns before it and to columns that stay.
    """
    if not (residuals.numel() and removable.any()):
        return [], [], []
    slopes = _constant_slopes(residuals, symbols)
    offsets = ca.substitute(residuals, symbols, ca.SX.zeros(symbols.shape))
    used_rows: list[int] = []
    solved_columns: list[int] = []
    definitions: list[ca.SX] = []
    for rows, columns in _ordered_blocks(slopes, removable):
        matrix = slopes[np.ix_(rows, columns)]
        if np.isnan(matrix).any() or np.linalg.cond(matrix) > 1e10:
            continue
        inverse = -np.linalg.inv(matrix)
        others = slopes[rows]
        others[:, columns] = 0
        if np.isnan(others).any():
            rest = ca.substitute(residuals[rows], symbols[columns], ca.SX.zeros(len(columns)))
            values = _times(inverse, rest)
        else:
            # Multiplying the numbers out first keeps the graph small and its Hessian sparse.
            values = _times(inverse @ others, symbols) + _times(inverse, offsets[rows])
        used_rows += rows.tolist()
        solved_columns += columns.tolist()
        definitions += ca.vertsplit(ca.densify(values))
    return used_rows, solved_columns, definitions


def _constant_slopes(residuals: ca.SX, symbols: ca.SX) -> Floats:
    """The Jacobian, with NaN wherever it is not a plain number."""
    jacobian = ca.jacobian(residuals, symbols)
    slopes = np.zeros(jacobian.shape)
    rows, columns = jacobian.sparsity().get_triplet()
    slopes[rows, columns] = [
        float(entry) if entry.is_constant() else np.nan for entry in jacobian.nonzeros()
    ]
    return slopes


def _ordered_blocks(slopes: Floats, removable: Mask) -> list[tuple[Indices, Indices]]:
    """Square blocks of rows and columns, each after the blocks that it depends on."""
    can_define = sparse.csr_array((np.abs(slopes) > 0) & removable)
    column_of_row = csgraph.maximum_bipartite_matching(can_define, perm_type="column")
    rows = np.flatnonzero(column_of_row >= 0)
    columns = column_of_row[rows]
    depends = slopes[np.ix_(rows, columns)] != 0
    count, block_of = csgraph.connected_components(sparse.csr_array(depends), connection="strong")
    needs = {
        block: set(block_of[depends[block_of == block].any(axis=0)].tolist()) - {block}
        for block in range(count)
    }
    order = TopologicalSorter(needs).static_order()
    return [(rows[block_of == block], columns[block_of == block]) for block in order]


def _times(matrix: Floats, vector: ca.SX) -> ca.SX:
    used = np.flatnonzero(np.abs(matrix).max(axis=0) > 0)
    part = matrix[:, used]
    part[np.abs(part) < _ROUNDING * np.abs(part).max(axis=1, keepdims=True, initial=0)] = 0
    return ca.mtimes(ca.sparsify(ca.DM(part)), vector[used.tolist(), 0])
