"""NXP PCA9685: 16 PWM outputs of 12 bits, on I2C."""

PLACE = 7
TELLTALE_PIN = "oe"
