"""One reader for each kind of file that holds a table. Each gives a grid of cells."""
