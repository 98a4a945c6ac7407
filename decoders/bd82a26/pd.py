TYPE_CHECKING = False
if TYPE_CHECKING:
    from ledtrace.sigrok.host.bridge import BOARD_OPTIONS, START, Bridge, channel, option
    from ledtrace.sigrok.host.layout import for_pins
else:
    from .host.bridge import BOARD_OPTIONS, START, Bridge, channel, option
    from .host.layout import for_pins


class Decoder(Bridge):
    id = "bd82a26"
    name = "BD82A26"
    longname = "ROHM BD82A26"
    desc = "6-channel boost LED driver, dimmed by PWM."
    channels = (
        channel("en", "Enable; a rise starts the self-diagnosis"),
        channel("pwm", "Dimming input"),
    )
    optional_channels = (
        channel("fail1", "Thermal warning and overvoltage flag, active low"),
        channel("fail2", "LED, current and shutdown flag, active low"),
        channel("sync", "Switching clock; high for spread spectrum, low for neither"),
    )
    options = (
        option("phase_delay", "Whether PD is tied to REG50", "no", "yes"),
        option(
            "dimsel",
            "PWM dimming only, or the duty in % from which dimming is by DC",
            "pwm",
            "12.5",
            "25",
            "50",
        ),
        option("r_iset", "The resistor on ISET, for LED currents"),
        option("r_rt", "The resistor on RT, for the range of SYNC"),
        START,
        option("glitch", "Longest pulse that counts as a spike", "10ns"),
    ) + BOARD_OPTIONS
    annotations, annotation_rows = for_pins()
