"""Solve one relay: as stated in `solver`, where to start reading, or with changes in `edited`."""
