"""Edges in, frames and measured intervals out. No chip is assumed.

Buses work in ticks and on whole arrays: no Python statement runs for a bit. A stage gives the same
items however the capture is cut into windows.
"""
