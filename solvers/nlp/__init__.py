"""Solve a Pyomo model: translate it, eliminate variables, and hand it to a back end.

Start at `compiler`.
"""
