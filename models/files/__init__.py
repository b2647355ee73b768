"""The formats. `sources` turns a file into `cells`, and a module for each format reads those.

`features` reads any GIS file, and `zones` makes no-fly zones of what it finds.
"""
