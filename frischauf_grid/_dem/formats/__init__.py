"""Each format's header as an unread array with its tags, and a way to read windows of it.

Nothing here decides what the tags mean: `axes`, `units` and `decoding` do, as for any user's array.
"""
