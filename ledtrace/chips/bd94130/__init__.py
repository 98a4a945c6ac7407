"""ROHM BD94130: a matrix driver for 24 channels by 8 gates, in chains of up to 20."""

PLACE = 1
TELLTALE_PIN = "scsb"
