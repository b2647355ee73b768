"""Make no-fly zones of a map's features, with their radii and heights. Start at `formats`."""
