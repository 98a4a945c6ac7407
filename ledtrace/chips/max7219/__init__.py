"""Maxim MAX7219: eight digits of eight segments behind a shift register that can be cascaded."""

PLACE = 6
TELLTALE_PIN = "load"
