"""One relay: its task, its Pyomo model, an initial guess and the replayed trajectory.

Start at `problem`, the only statement of the trajectory problem. Its arcs are those of `radial`
or of `planar`, and `values` chooses between the two.
"""
