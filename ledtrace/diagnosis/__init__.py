"""From what a capture shows to what is wrong with the unit.

Every conclusion has evidence with a time. Nothing here names a rule of one chip: a rule says
itself what it is evidence for.
"""
