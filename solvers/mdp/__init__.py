"""The best policy on a given table of flights, and its certificate.

Start at `value_iteration`, then read `dual`.
"""
