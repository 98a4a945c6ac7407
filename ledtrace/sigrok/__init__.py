"""Connects the sigrok decoders to the engine, and installs them.

PulseView embeds its own Python, as old as 3.4 and without numpy. So `host` runs in there and only
collects edges, and `server` runs the engine in a process of its own.
"""
