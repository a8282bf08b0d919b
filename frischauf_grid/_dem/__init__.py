"""Reading DEMs, and knowing where each cell is."""
