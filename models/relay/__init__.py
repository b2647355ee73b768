"""One relay: its task, its Pyomo model, a starting sketch and the replayed trajectory.

Start at `problem`, the only statement of the trajectory problem.
"""
