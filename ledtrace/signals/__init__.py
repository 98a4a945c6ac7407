"""What is on the wires: edges, two-level signals, and the frames that buses make of them.

A pin is an array of integer ticks, so idle time costs nothing. Nothing here knows a file or a chip.
"""
