"""Passes over a capture: its events in order, merged findings, states at chosen times, batches.

Memory does not grow with the capture, so what needs its end takes a second pass. In a batch, a
capture that fails costs only its own result.
"""
