"""Capture files in, chunks of edges out. `formats` recognises a file by its content.

A capture streams in flat memory, any number of times. Bad input is a `CaptureError` that says what
to do. A format's module is imported only when a file needs it.
"""
