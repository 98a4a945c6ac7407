"""The PCA9685's messages: datasheet, sections 7.1, 7.2 and 7.6. It is I2C's usual frame."""

from ...engine.i2c_model import pointer_message

MESSAGE = pointer_message(pointer_bits=8, word_bits=8)

ADDRESSES = range(0x40, 0x80)
ALL_CALL = 0x70
"""Every chip answers to it from power-up, so it is no chip's own address."""
GENERAL_CALL = 0x00
SOFTWARE_RESET = MESSAGE.build(
    {"target": {"address": GENERAL_CALL, "read": False}, "pointer": 0x06, "data": []}
).sent
