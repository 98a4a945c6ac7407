"""Why traffic is illegal: each known mistake is undone on the wires, and the model is run again.

A cause is named only if the traffic is then legal. Nothing here knows a chip.
"""
