"""The parts of the input checks, in order of use: naming, grid, series, then the requirements on those series."""
