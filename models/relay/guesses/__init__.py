"""Where the solver starts: a `guess` for the `radial` model, or for the `planar` one."""
