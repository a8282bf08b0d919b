"""Errors, quantities and the tables of settings and variables. Standard library only."""
