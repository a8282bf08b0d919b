"""`python -m frischauf_grid`."""

from frischauf_grid._cli import main

if __name__ == "__main__":
    main()
