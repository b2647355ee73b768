"""Fly a policy through requests, and estimate how it does. Start at `simulator`."""
