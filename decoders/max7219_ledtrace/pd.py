TYPE_CHECKING = False
if TYPE_CHECKING:
    from ledtrace.sigrok.host.bridge import BOARD_OPTIONS, REPLIES, START, Bridge, channel, option
    from ledtrace.sigrok.host.layout import for_bus
else:
    from .host.bridge import BOARD_OPTIONS, REPLIES, START, Bridge, channel, option
    from .host.layout import for_bus


class Decoder(Bridge):
    id = "max7219_ledtrace"
    chip = "max7219"  # sigrok has a decoder with this id
    name = "MAX7219 (ledtrace)"
    longname = "Maxim MAX7219"
    desc = "8-digit LED display driver on a cascaded shift register."
    channels = (
        channel("clk", "Shift clock"),
        channel("din", "Data into the first device"),
        channel("load", "Executes on its rising edge"),
    )
    optional_channels = (channel("dout", "Data out of the last device"),)
    options = (
        option("devices", "Devices in the chain: auto, or 1 to 64", "auto"),
        option("r_set", "The resistor on ISET, for LED currents"),
        START,
        option("glitch", "Longest pulse that counts as a spike", "10ns"),
        REPLIES,
    ) + BOARD_OPTIONS
    annotations, annotation_rows = for_bus("DIN", "DOUT")
