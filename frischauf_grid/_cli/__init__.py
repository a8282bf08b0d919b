"""The command line. Its modules import nothing heavy before a command needs it."""

from frischauf_grid._cli.app import main

__all__ = ["main"]
