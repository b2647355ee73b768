"""The decision process: its grid, its table of flights, and the policy that answers it.

Start at `grid` for the notation, then read `process`.
A `policy` is each UAV's `plan`, in a `fleet`.
"""
