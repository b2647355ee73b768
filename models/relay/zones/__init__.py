"""Keep a relay clear of zones and shadows. Start at `clearance`, which has the constraints."""
