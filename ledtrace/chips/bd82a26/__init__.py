"""ROHM BD82A26MUF-M: a boost converter with six current sinks, dimmed by PWM. It has no bus."""

PLACE = 5
TELLTALE_PIN = "pwm"
