"""From what a capture shows to what is wrong with the unit.

A conclusion rests on findings or on what the LEDs do, never on a rule of its own, and has evidence
with a time and a next step. Nothing here names a chip: a rule says itself what it is evidence for.
"""
