"""Captures that are still being made. They are read once, and nothing waits for a full block."""
