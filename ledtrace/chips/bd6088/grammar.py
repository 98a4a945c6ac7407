"""The BD6088's messages: datasheet, "I2C BUS Format". It is I2C's usual frame, with a pointer."""

from ...engine.i2c_model import pointer_message

ADDRESS = 0x76
MESSAGE = pointer_message(pointer_bits=8, word_bits=8)
