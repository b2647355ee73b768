"""One relay: its task, its Pyomo model and the replayed trajectory.

Start at `problem`, the only statement of the trajectory problem. Its arcs are those of `radial`,
`planar` or `sighted`, and `values` chooses which. The folders are not needed to read the model:
`guesses` start the solver, `zones` keep a flight clear, and `guards` check a user's changes.
"""
