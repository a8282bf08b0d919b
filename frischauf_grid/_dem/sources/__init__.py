"""From what a user names to bytes: files, archives, servers and their caches."""
