TYPE_CHECKING = False
if TYPE_CHECKING:
    from ledtrace.sigrok.host.bridge import BOARD_OPTIONS, REPLIES, START, Bridge, channel, option
    from ledtrace.sigrok.host.layout import for_bus
else:
    from .host.bridge import BOARD_OPTIONS, REPLIES, START, Bridge, channel, option
    from .host.layout import for_bus


class Decoder(Bridge):
    id = "lc75760"
    name = "LC75760"
    longname = "onsemi LC75760"
    desc = "12-channel LED driver on a cascaded shift register."
    channels = (
        channel("clk", "Shift clock"),
        channel("sin", "Data into the first device"),
        channel("latch", "Executes on its rising edge"),
    )
    optional_channels = (
        channel("sout", "Data out of the last device"),
        channel("res", "Reset, active low"),
        channel("err", "Fault output, active low"),
        channel("osci", "External PWM clock"),
    )
    options = (
        option("devices", "Devices in the chain: auto, or 1 to 64", "auto"),
        option("r_ext", "The resistor on IREF, for LED currents"),
        START,
        option("glitch", "Longest pulse that counts as a spike", "50ns"),
        REPLIES,
    ) + BOARD_OPTIONS
    annotations, annotation_rows = for_bus("SIN", "SOUT")
