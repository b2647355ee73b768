"""The formats. `sources` turns a file into `cells`, and a module for each format reads those."""
