"""The latest edges of a part's pins, kept so that odd traffic can be looked at again."""

from collections import deque
from collections.abc import Collection, Mapping

from ...signals.edges import Chunk, Wave

_EDGES_KEPT = 1_000_000


class RecentWaves:
    """Holds the latest chunk, and before it more than any question reaches back."""

    def __init__(self, roles: Collection[str]) -> None:
        self._roles = roles
        self._pieces: deque[tuple[int, dict[str, Wave]]] = deque()
        self._edges = 0
        self._opening: dict[str, Wave] = {}
        """Each pin's last change before the pieces."""
        self._joined: dict[str, Wave] | None = None
        self.start: int | None = None
        self.until = 0

    def add(self, chunk: Chunk) -> None:
        self.until, waves = chunk.until, {role: chunk.waves[role] for role in self._roles}
        if not (edges := sum(len(wave.ticks) for wave in waves.values())):
            return
        if self.start is None:
            self.start = min(wave.ticks.item(0) for wave in waves.values())
        while self._pieces and self._edges - self._pieces[0][0] >= _EDGES_KEPT:
            self._drop_the_oldest()
        self._pieces.append((edges, waves))
        self._edges, self._joined = self._edges + edges, None

    @property
    def has_edges(self) -> bool:
        """The first chunk has each pin's opening level, which is no edge."""
        return self._edges > len(self._roles)

    @property
    def waves(self) -> Mapping[str, Wave]:
        if self._joined is None:
            pieces = [self._opening, *(waves for _, waves in self._pieces)]
            self._joined = {r: Wave.joined([p[r] for p in pieces if r in p]) for r in self._roles}
        return self._joined

    def after(self, role: str, tick: int, edges: int) -> int | None:
        """When a pin has made so many edges after `tick`, if it has."""
        ticks = self.waves[role].ticks
        index = int(ticks.searchsorted(tick, "right")) + edges - 1
        return ticks.item(index) if index < len(ticks) else None

    def before(self, role: str, tick: int, edges: int) -> int:
        """When a pin had so many edges to go until `tick`; else the earliest that is kept."""
        ticks = self.waves[role].ticks
        index = int(ticks.searchsorted(tick, "right")) - edges
        return max(ticks.item(index) if index > 0 else ticks.item(0), self.start or 0)

    def between(self, start: int, until: int) -> dict[str, Wave]:
        start = max(start, self.start or 0)
        return {
            role: wave.since(start).until(max(start, until)) for role, wave in self.waves.items()
        }

    def _drop_the_oldest(self) -> None:
        edges, waves = self._pieces.popleft()
        self._edges -= edges
        for role, (ticks, levels) in waves.items():
            if len(ticks):
                self._opening[role] = Wave(ticks[-1:].copy(), levels[-1:].copy())
        self.start = max(wave.ticks.item(0) for wave in self._opening.values())
