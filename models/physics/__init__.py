"""Propulsion power and link throughput. Start at `curves`, which gathers those of a scenario."""
