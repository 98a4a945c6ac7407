"""Finds why traffic is illegal: each edit undoes one mistake, and the chip's model decodes again.

The score, less the edit's cost, picks among the edits that make the traffic legal. Nothing here
knows a chip.
"""
