TYPE_CHECKING = False
if TYPE_CHECKING:
    from ledtrace.sigrok.host.bridge import BOARD_OPTIONS, REPLIES, START, Bridge, channel, option
    from ledtrace.sigrok.host.layout import for_bus
else:
    from .host.bridge import BOARD_OPTIONS, REPLIES, START, Bridge, channel, option
    from .host.layout import for_bus


class Decoder(Bridge):
    id = "pca9685"
    name = "PCA9685"
    longname = "NXP PCA9685"
    desc = "16-channel PWM LED driver, on I2C."
    channels = (
        channel("scl", "I2C clock"),
        channel("sda", "I2C data"),
    )
    optional_channels = (channel("oe", "Output enable, active low"),)
    options = (
        option("address", "I2C addresses, as in 0x40,0x41; auto adds those in the traffic", "auto"),
        START,
        option("glitch", "Longest pulse that counts as a spike", "50ns"),
        REPLIES,
    ) + BOARD_OPTIONS
    annotations, annotation_rows = for_bus("SDA")
