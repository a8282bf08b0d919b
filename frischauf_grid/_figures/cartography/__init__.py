"""From a grid's cells to a map's pixels, and what is drawn on top of them."""
