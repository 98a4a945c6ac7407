"""A board as waves: its pins, and beside them its registers, LEDs, accesses and findings.

Each source gives batches of changes in order of time, and nothing grows with the capture.
"""
