"""How a 2-D array is tied to the ground, and where each of its cells is."""
