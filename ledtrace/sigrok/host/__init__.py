"""The bridge: the part of every decoder that runs inside PulseView or sigrok-cli.

It keeps to Python 3.4 and the standard library, imports nothing from outside this folder, and
knows no chip. `ledtrace install-decoders` puts a copy into each decoder.
"""
