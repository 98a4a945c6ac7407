"""Conclusions from what the LEDs do. They need no broken rule, and no knowledge of a chip."""
