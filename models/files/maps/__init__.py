"""Read the shapes and properties of any GIS file. Start at `features`."""
