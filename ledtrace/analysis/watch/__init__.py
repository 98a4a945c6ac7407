"""Checks a stream that may never end, and tells findings as they come, in bounded memory."""
