"""Healthy traffic for the tests of the layers below the bytes."""

from captures.generate.bd94130 import Panel, Timing

US, NS = 1e-6, 1e-9


def panel(frequency=1e6, frames=6, **timing):
    """Two BD94130s. Returns the board and when each of its frames selects them."""
    board, starts = Panel(), []
    board.timing = Timing(frequency, select_setup=1 * US, select_hold=1 * US, **timing)
    board.power_up()
    for number in range(frames):
        starts.append(board.now)
        board.write_all("SSMASK", 2 + number)
        board.wait(20 * US)
    return board, starts


def written(result):
    return [value for _, op, _, value in result.accesses if op == "write"]
