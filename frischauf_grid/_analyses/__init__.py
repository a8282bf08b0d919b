"""One module for each public analysis, under its own name."""
