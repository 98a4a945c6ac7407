"""Results in the forms that people and programs read.

Nothing here opens a file. Users' text stays text in every form, and no JSON key is ever dropped.
"""
