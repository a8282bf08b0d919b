"""Configuration, planning and running, summary and report."""
