"""Planning, running and resuming studies; their summary and report."""
