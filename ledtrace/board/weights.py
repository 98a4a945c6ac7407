"""Every weight and bar of the score, in bits: one bit makes a hypothesis twice as likely.

They are calibrated on about 80 real captures of other chips from the sigrok-dumps collection, none
of which may reach `BAR`, and on the synthetic captures and simulations of our own chips.
"""

BAR = 10.0
"""What a hypothesis needs to be taken with no word from the user."""
MARGIN = 2.0
"""By how much it must beat another that wants the same channels."""

OFFER = 7.5
"""What a hypothesis needs to be printed as a candidate."""

# The names. A pin that the user gives counts as one with the datasheet's name.

COMMON_NAMES = frozenset(
    [
        "cs",
        "clk",
        "sclk",
        "di",
        "do",
        "din",
        "dout",
        "sdi",
        "sdo",
        "latch",
        "load",
        "en",
        "oe",
        "pwm",
    ]
)
"""Datasheet names that countless other chips have too."""
COMMON_NAME = 0.5
"""A channel has one of those, or another usual name for its pin."""
RARE_NAME = 3.5
"""A channel has any other of the datasheet's names."""
NAMED_BUS = 6.0
"""All the required pins have the datasheet's names."""
COMMON_BUS = 2.0
"""In its place if the select is a plain CS. Flash memories have CS, CLK and DI too."""

# The board.

NEIGHBOUR = 4.0
"""The board has another part with this chip."""
SAME_HEADER = 2.0
"""A frame has the header and the length of one that such a neighbour is sent."""
COMMON_LENGTH = 4
"""A frame as long as one of the neighbour's earns a bit for each doubling of this many bits."""
DEAD_TWIN = 6.0
"""A stuck bus has the channel names of that neighbour's, but for their numbers."""
ECHO = 3.0
"""A channel repeats the data some words later, as the output of a chain does."""

# The traffic.

WORST_TRAFFIC = -3.0
"""However illegal traffic is, it may be the chip's, with a mistake that is not known."""
PWM_IN_RANGE = 3.0
"""A chip with no bus has all the channels of the capture, and they keep within its limits."""
FIXED_BIT = 0.4
"""A header bit that must be 0, and is. Zeros are common in any traffic, so it counts for less."""
UNUSED_BIT = 0.35
"""A bit that a register lacks, and that stays 0 while others are written as 1."""
COMMON_ADDRESSES = 8
"""Nearly every chip has registers below this address."""
REACH = 1.0
"""For each doubling of the highest address, from `COMMON_ADDRESSES` up to `MOST_REACH`."""
MOST_REACH = 3
COVERAGE = 10.0
"""Every register is written by an access of its own. It falls with the square of the share."""
SET_UP = 5.0
"""The writes that the chip declares as its set-up come in their order."""
CHAIN = 1.5
"""A frame accesses one register in several devices."""
ADDRESS_BIT = 1.1
"""A bit of the I2C address that the chip fixes. Some addresses are reserved, and others crowded."""
FIRST_ADDRESS = 2.0
"""Of the many addresses that pins can give a chip, it has the one with all of them grounded."""
MORE_THAN_A_SCAN = 0.25
"""The share of a bus's clocks from which an address that nothing answers counts."""
MISFIT = -3.0
"""An illegal frame."""
LEGAL_BESIDE_A_FAULT = 8
"""One illegal frame costs nothing if so many legal ones, all different, stand beside it."""
ODDITY = -2.5
"""A legal access that a driver for the chip would hardly make."""
WRONG_REST = -3.0
"""A clock, select or latch rests at the other level."""
LATCH_PULSE = 4.0
"""A latch rests low. Most other devices have a select."""

# The mistakes.

MISTAKE = 4.0
"""The usual cost of supposing one known mistake."""
ANY_MISTAKE = 2.0
"""On top of that, while the chip is in doubt. Of many edits, some fit any traffic by chance."""
STRAY_FRAMES = 0.1
"""Traffic with no more illegal frames for one chip is not supposed to be another's mistake."""
SOME_FRAMES = 4.0
"""On top of that, if a mistake that is usually in every frame is only in the illegal ones."""
VISIBLE_MISTAKE = -MARGIN
"""The signals show the mistake, as clocks after select do, so the score only must not fall."""
DISCARDED_BYTE = 6.0
"""For each frame that loses bytes with no pattern to them. They may be data that is merely bad."""
ODD_BYTE = 3.0
"""In its place if the frames end inside a word, so that a byte is either spare or missing."""
SUPPLIED_BIT = 0.25
"""For each bit of each frame that is made up."""
REGULAR_BYTE = -2.0
"""Each time that a spare byte is seen to be a zero, a count or a copy, as all the others are."""
STILL_ILLEGAL = 0.25
"""The edited frames that may stay illegal, for each that is mended. Firmware has other bugs too."""
