"""onsemi LC75760: twelve constant-current outputs behind a shift register that can be cascaded."""

PLACE = 2
TELLTALE_PIN = "latch"
