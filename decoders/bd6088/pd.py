TYPE_CHECKING = False
if TYPE_CHECKING:
    from ledtrace.sigrok.host.bridge import BOARD_OPTIONS, REPLIES, START, Bridge, channel, option
    from ledtrace.sigrok.host.layout import for_bus
else:
    from .host.bridge import BOARD_OPTIONS, REPLIES, START, Bridge, channel, option
    from .host.layout import for_bus


class Decoder(Bridge):
    id = "bd6088"
    name = "BD6088"
    longname = "ROHM BD6088"
    desc = "Backlight LED driver with ambient light control, on I2C."
    channels = (
        channel("scl", "I2C clock"),
        channel("sda", "I2C data"),
    )
    optional_channels = (
        channel("resetb", "Reset, active low"),
        channel("wpwmin", "External PWM for the main group"),
        channel("outcnt", "Low turns OUT1 to OUT4 off"),
    )
    options = (
        START,
        option("glitch", "Longest pulse that counts as a spike", "50ns"),
        REPLIES,
    ) + BOARD_OPTIONS
    annotations, annotation_rows = for_bus("SDA")
