"""Terrain by position: public services of tiles, the tiles of an area, and their lasting cache."""
