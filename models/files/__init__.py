"""The files that users bring, and those that we store.

We store `scenarios`, `policies` and `tables`. Users bring `curves`, `nodes` and `traces`, which are
read through `tabular` and `times`, and `zones`, which are read through `maps` and `airspace`.
"""
