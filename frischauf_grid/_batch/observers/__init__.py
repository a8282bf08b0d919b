"""Observers from CSV, GeoJSON and GPX files."""

from frischauf_grid._batch.observers.reading import read_observers

__all__ = ["read_observers"]
