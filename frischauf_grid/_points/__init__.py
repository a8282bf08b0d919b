"""Lists of points, from the files and tables that users have."""
