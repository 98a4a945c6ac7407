"""Chunks in, events out: what a chip's model is plugged into, and the parts that it is built from.

The engine does no I/O, its memory does not grow, and its events do not depend on the chunks.
"""
