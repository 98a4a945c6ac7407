TYPE_CHECKING = False
if TYPE_CHECKING:
    from ledtrace.sigrok.host.bridge import BOARD_OPTIONS, REPLIES, START, Bridge, channel, option
    from ledtrace.sigrok.host.layout import for_bus
else:
    from .host.bridge import BOARD_OPTIONS, REPLIES, START, Bridge, channel, option
    from .host.layout import for_bus


class Decoder(Bridge):
    id = "bd94130"
    name = "BD94130"
    longname = "ROHM BD94130"
    desc = "Matrix LED driver, 24 channels by 8 gates, on cascaded SPI."
    channels = (
        channel("scsb", "Chip select, active low"),
        channel("sclk", "SPI clock"),
        channel("sdi", "Data into the first device"),
    )
    optional_channels = (
        channel("sdo", "Data out of the last device"),
        channel("vsync", "Frame sync; latches duties"),
        channel("hsync", "PWM clock"),
        channel("en", "Enable; low resets"),
        channel("failb", "Fault output, active low"),
    )
    options = (
        option("devices", "Devices in the chain: auto, or 1 to 20", "auto"),
        option("r_iset", "The resistor on ISET, for LED currents"),
        option("min_slack", "Least time from a refresh to VSYNC, as in 300us"),
        START,
        option("glitch", "Longest pulse that counts as a spike", "10ns"),
        REPLIES,
    ) + BOARD_OPTIONS
    annotations, annotation_rows = for_bus("SDI", "SDO")
