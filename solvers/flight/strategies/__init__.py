"""How UAVs serve requests: by `single_relays` as in the paper, on a `tour`, or on `patrol`."""
