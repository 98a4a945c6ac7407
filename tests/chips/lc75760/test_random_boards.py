"""Random legal firmware on chips that are simulated here, apart from ledtrace's own tables."""

from random import Random

import numpy as np
import pytest

from captures.generate.lc75760 import Cluster
from captures.generate.timeline import bits_of
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.lc75760.boards import run

RESET = bytes.fromhex("00" * 13 + "09" * 6 + "20" + "00" * 14 + "3f" * 6 + "00" * 4 + "7f")
USED = {0x01: 0xFF, 0x0C: 0xFF, 0x0D: 0x3F, 0x14: 0x7F, 0x15: 0x07, 0x20: 0x3F, 0x28: 0xFF}


class Chip:
    def __init__(self):
        self.settings, self.por, self.flags = bytearray(RESET), True, True

    def execute(self, code, data):
        """Returns the word that is left in the shift register."""
        if code in USED:
            self.settings[code] = data & USED[code]
        elif code == 0x3B:
            self.por = False
        elif code == 0x3C:
            self.flags = False
        elif code == 0x3D:
            self.settings, self.por = bytearray(RESET), True
            return 0, 0
        elif code >= 0x80:
            status = {
                0xC1: 0x80 * self.por | 0x3F * self.flags,
                0xC2: 0,
                0xC3: 3 if self.flags else 1,
                0xC8: 0x3F * self.flags,
                0xCC: self.settings[0x20] & data,
            }
            return code, status[code] if code in status else self.settings[code - 0x80]
        return code, data


class Board(Cluster):
    def __init__(self, devices, without):
        super().__init__(devices, without)
        self.restart()

    def restart(self):
        self.reset()
        self.chips = [Chip() for _ in range(self.devices)]

    def latch(self):
        super().latch()
        words = np.packbits(self.chain).reshape(-1, 2).tolist()
        left = [chip.execute(*word) for chip, word in zip(self.chips[::-1], words, strict=True)]
        self.chain = bits_of([byte for word in left for byte in word])
        low = any(chip.por or chip.flags for chip in self.chips)
        self.set("err", LOW if low else HIGH, at=self.now - self.timing.latch_hold - 1e-6)


def random_board(random):
    without = [pin for pin in ("sout", "res", "err") if random.random() < 0.25]
    board = Board(random.randint(1, 4), [*without, "osci"])
    timing = board.timing
    timing.frequency, longest = random.choice([(250e3, 1.5e-6), (300e3, 1.5e-6), (1e6, 2e-7)])
    timing.output_delay = random.choice([longest, random.uniform(0, longest)])

    def each(codes):
        return [random.choice(codes) << 8 | random.randrange(256) for _ in range(board.devices)]

    def clear():
        board.command(0x3B)
        board.command(0x3C)

    clear()
    for _ in range(25):
        step = random.random()
        if step < 0.55:
            board.send(each([0, *USED]))
            continue
        if step < 0.9:
            board.send(each([0, 0x81, 0x94, 0xA0, 0xC1, 0xC2, 0xC3, 0xC8, 0xCC]))
            if random.random() < 0.6:
                board.clock_out([random.random() < 0.2] * 16 * board.devices)
                board.wait(random.choice([1 / timing.frequency, 50e-6]))
        if step > 0.95:
            board.command(0x3D)
            clear()
        elif step > 0.84 and "res" not in without:
            board.wait(10e-6)
            board.restart()
            clear()
    board.send(each(list(USED)))
    board.send(each(list(USED)))
    return board


@pytest.mark.parametrize("seed", range(60))
def test_a_healthy_board_raises_no_alarm_and_no_value_is_wrong(seed):
    random = Random(seed)
    board = random_board(random)
    rate = random.choice([None, 24e6, 4 * board.timing.frequency + 10e3])
    result = run(board, rate=rate, begin=random.choice([0, random.uniform(2e-3, board.now * 0.8)]))
    assert [found for found in result.findings if found.severity != "info"] == []
    assert result.summary.devices == board.devices
    for number, chip in enumerate(board.chips, 1):
        for register in result.device(number).registers[:0x2C]:
            assert register.written in (None, chip.settings[register.address])
