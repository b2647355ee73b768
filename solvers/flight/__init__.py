"""Fly a policy through requests, and estimate how it does.

Start at `simulator`. It runs the `clock` over `links`, `channels` and each `uav`. A `strategy` says
who serves a request: `single_relays` has two, and `tours` the third.
"""
