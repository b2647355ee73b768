"""One relay: its task, its Pyomo model, an initial guess and the replayed trajectory.

Start at `problem`, the only statement of the trajectory problem.
"""
