"""Limits far above real use. Past one, a capture is refused quickly and in bounded memory."""

MAX_PIPE_BYTES = 1 << 30
"""A pipe is copied to a temporary file, since it is read more than once."""

MAX_BACKLOG_BYTES = 32 << 20
MAX_ANALYSER_BACKLOG_BYTES = 256 << 20
"""What a watch has read and not yet analysed. Beyond it, the stream's writer has to wait."""

MAX_SAMPLE_BYTES = 8
"""One raw sample of a stream."""

MAX_CLIP_MARGIN = 10.0
"""The seconds of a clip before its finding, and after it."""

MAX_HEADER_BYTES = 32 << 20
"""The declarations of a VCD."""

MAX_PREAMBLE_BYTES = 1 << 20
"""The lines above a CSV's first row, and the metadata of a session file."""

MAX_SIGNALS = 200_000
"""The signals that a simulator's dump declares."""

MAX_PATH_CHARACTERS = 1024
MAX_ID_CHARACTERS = 256
"""The dotted path of a scope in a VCD, and the id of a signal."""

MAX_CHANNELS = 1024
"""The channels of an instrument's capture."""

MAX_LINE_BYTES = 1 << 20
"""A row of a CSV; a value or a comment of a VCD."""

MAX_TABLE_BYTES = 256 << 20
MAX_TABLE_CLOCKS = 1 << 27
"""The text of a decoded table, and the bits on one of its buses, which are held in memory."""

MAX_DUMPED_REGISTERS = 100_000

MAX_PANEL_PLACES = 65_536
"""The rows of a layout times its columns."""

MAX_GZIP_RATIO = 800
GZIP_RATIO_FROM_BYTES = 128 << 20
"""A gzip file may expand by any ratio until it has given this much."""

MAX_GZIPPED_ZIP_BYTES = 64 << 20
"""A zip inside a gzip has to be held in memory."""

MAX_ZIP_MEMBERS = 100_000
MAX_ZIP_MEMBER_BYTES = 2 << 30
MAX_ZIP_BYTES = 64 << 30

MAX_TICK = 1 << 62
"""Leaves room in 64 bits for the difference of any two times."""

MAX_FRAME_CLOCKS = 1 << 20
"""The clocks in one bus frame."""

MAX_FAST_EDGES = 4096
FAST_HERTZ = 200e3
"""A pin such as VSYNC or a reset may have this many edges in a row above this frequency."""
