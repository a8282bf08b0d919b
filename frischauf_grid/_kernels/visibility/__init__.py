"""Kernels that decide what the terrain hides: arrays and numbers only."""
