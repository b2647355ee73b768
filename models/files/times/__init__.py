"""Read the dates and clock times of a trace. Start at `columns`."""
