"""From bytes to grids of cells, with a module for each format."""
