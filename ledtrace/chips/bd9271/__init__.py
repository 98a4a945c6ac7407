"""ROHM BD9271KUT: 16 channels with external MOSFETs, on SPI."""

PLACE = 3
TELLTALE_PIN = "stb"
