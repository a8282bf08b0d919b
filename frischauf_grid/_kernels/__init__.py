"""All that numba compiles, and nothing else: arrays and numbers only.

An edit compiles every loop again whose module imports the file, however indirectly. So no message
for users belongs here.
"""
