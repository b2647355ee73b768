"""Fill tables of flights, in batches, from the store or from workers. Start at `filler`."""
