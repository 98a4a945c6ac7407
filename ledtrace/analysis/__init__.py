"""Runs over a capture: its events in order, merged findings, states at chosen times, batches.

Memory does not grow with the capture: what is needed again after the end is spooled to a temporary
file. In a batch, a capture that fails costs only its own result.
"""
