"""Fly a policy through requests, and estimate how it does.

Start at `simulator`. It runs the `clock` over `links`, `channels` and each `uav`. A `strategy` says
who serves a request. Each of `solvers.modes` has one, built on those in `strategies`.
"""
