"""Read columns of numbers from text, a workbook or a layer of points. Start at `sources`."""
