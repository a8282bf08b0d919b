"""The YAML config: its text, its keys, its check and the studies that it asks for."""
