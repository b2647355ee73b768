"""The best policy on a given table of flights, its certificate, and the baselines.

Start at `value_iteration`, then read `dual`.
"""
