TYPE_CHECKING = False
if TYPE_CHECKING:
    from ledtrace.sigrok.host.bridge import BOARD_OPTIONS, REPLIES, START, Bridge, channel, option
    from ledtrace.sigrok.host.layout import for_bus
else:
    from .host.bridge import BOARD_OPTIONS, REPLIES, START, Bridge, channel, option
    from .host.layout import for_bus


class Decoder(Bridge):
    id = "bd9271"
    name = "BD9271"
    longname = "ROHM BD9271"
    desc = "16-channel backlight LED driver on SPI."
    channels = (
        channel("cs", "Chip select, active low"),
        channel("clk", "SPI clock"),
        channel("di", "Data into the chip"),
    )
    optional_channels = (
        channel("do", "Data out of the chip"),
        channel("vsync", "Frame sync; starts each PWM period"),
        channel("hsync", "PWM clock"),
        channel("stb", "Enable; low is standby"),
        channel("err_det", "Fault output, active low"),
    )
    options = (
        option("read_bit", "Bit 7 of a read's first byte (the frame layout is assumed)", "1", "0"),
        option("r_sense", "Each channel's sense resistor, for LED currents"),
        option("min_slack", "Least time from a refresh to VSYNC, as in 300us"),
        START,
        option("glitch", "Longest pulse that counts as a spike", "10ns"),
        REPLIES,
    ) + BOARD_OPTIONS
    annotations, annotation_rows = for_bus("DI", "DO")
