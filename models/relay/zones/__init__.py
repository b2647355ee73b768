"""Keep a relay clear of no-fly zones. Start at `clearance`, which has the constraints."""
