"""Every weight and bar of the score, in bits: one bit makes a hypothesis twice as likely.

They are calibrated on about 80 real captures of other chips from the sigrok-dumps collection, none
of which may reach `BAR`, and on the synthetic captures and simulations of our own chips.
"""

BAR = 10.0
"""What a hypothesis needs to be taken with no word from the user."""
MARGIN = 2.0
"""By how much it must beat another that wants the same channels."""

# The traffic.

FIXED_BIT = 0.45
"""A header bit that must be 0, and is. Zeros are common in any traffic, so it counts for less."""
UNUSED_BIT = 0.35
"""A bit that a register lacks, and that stays 0 while others are written as 1."""
COMMON_ADDRESSES = 8
"""Nearly every chip has registers below this address."""
REACH = 1.0
"""For each doubling of the highest address written, from `COMMON_ADDRESSES` up to `MOST_REACH`."""
MOST_REACH = 3
COVERAGE = 10.0
"""Every register is written by an access of its own. It falls with the square of the share."""
I2C_ADDRESSES = 112
"""Those that a device may have."""
MISFIT = -3.0
"""An illegal frame."""
ODDITY = -1.5
"""A legal access that a driver for the chip would hardly make."""
WRONG_REST = -3.0
"""A clock, select or latch rests at the other level."""
LATCH_PULSE = 3.0
"""The framing line rests low, as the chip's does. Most other devices have a select."""

# The mistakes.

MISTAKE = 4.0
"""The usual cost of supposing one known mistake."""
