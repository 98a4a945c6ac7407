"""What the bridge and the engine say to each other: a line of JSON, and a line in reply.

The first request is the greeting: `protocol`, `chip`, `samplerate`, `options`, the ids of all
`pins`, those that are `probed`, and the row of each annotation class in `classes`. The reply has
the `closing` edges, which are worth an exchange, and the `lag` in samples to let pass after one.

Every later request has a `size` and says what comes `next`, and that many bytes of records follow
the line. A record is a little-endian 64-bit sample number and a byte a pin. The reply has
`annotations`, each of them [start, end, [class number, texts]]. If the greeting had `packets`, it
also has `packets` for stacked decoders, each of them [start, end, [type, values]].

Any reply may be a `problem` instead, as texts from long to short, and is then the last.
"""

VERSION = 1

REPLY_MARK = b"ledtrace:"
"""Opens each reply. Whatever else the engine's process prints serves to explain a crash."""

MORE, PAUSE, END = "more", "pause", "end"
"""What comes next. A pause may be the end of the capture, or the host waiting for samples."""

INSTALLATION = "installation.json"
"""In an installed copy of this folder: the engine's `command`, and the decoder's `files`."""
