"""ROHM BD6088GUL: six backlight LEDs with ambient light control, and five outputs, on I2C."""

PLACE = 4
TELLTALE_PIN = "sda"
