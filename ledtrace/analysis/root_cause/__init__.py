"""Searches for the cause when frames are illegal, or when a busy bus brings the chip none.

It works on a bounded store of recent edges, so a file, a stream and PulseView get the same answer.
A finding is given at once. Its cause may need the frames after it, and follows as a revision.
"""
