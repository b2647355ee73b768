"""The states and actions of one UAV. Start at `grid`; the paper's is a `sector`."""
