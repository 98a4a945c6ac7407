"""A folder a chip, holding what its datasheet says. No chip knows another.

A folder's `__init__` is read at every start, so it has only the two names that `board.catalogue`
needs. Its `declaration` has the `CHIP`, and is imported when that chip is in use.
"""
