"""All that numba compiles, and nothing else: arrays and numbers only.

Any edit in this folder compiles every loop again, so no message for users belongs here.
"""
