"""The ellipsoid, the paper's formulas, refraction and the geoid: arrays and numbers only."""
