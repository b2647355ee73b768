"""The decision process, and the policy that answers it.

Start at `grids.grid` for the notation, then read `process`, whose flights come from `tables`.
A `policy` is each UAV's `plan`, in a `fleet`.
"""
