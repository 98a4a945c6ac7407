"""As much as the bridge uses of the module that PulseView and sigrok-cli provide."""

from collections.abc import Mapping, Sequence

OUTPUT_ANN: int
OUTPUT_PYTHON: int
SRD_CONF_SAMPLERATE: int

class Decoder:
    options: object
    """Declared as a tuple of options. The host replaces it with a dict of their values."""
    samplenum: int
    def register(self, output: int) -> int: ...
    def put(self, start: int, end: int, output: int, data: list[object]) -> None: ...
    def wait(
        self, conditions: Sequence[Mapping[int | str, int | str]] = ...
    ) -> tuple[int, ...]: ...
