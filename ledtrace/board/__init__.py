"""Which parts a capture shows, and on which channels: from flags, board files and detection.

The user's word comes first, then the names of the channels, then what the signals do. What is not
sure is refused with the candidates, or left unused.
"""
