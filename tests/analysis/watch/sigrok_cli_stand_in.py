"""A script that stands in for sigrok-cli with one of four analysers, chosen by `--driver`.

It behaves as libsigrok's source says that they do. It has not been compared with real ones.
The file `samples`, beside the script, has a byte for each sample of the first eight channels.
"""

import argparse
import sys
import time
from pathlib import Path

HERE = Path(sys.argv[0]).parent
SIXTEEN = [str(number) for number in range(16)]
CHANNELS = {
    "fx2lafw": [f"D{number}" for number in SIXTEEN],
    "kingst-la2016": [*(f"CH{number}" for number in SIXTEEN), "PWM1", "PWM2"],
    "dreamsourcelab-dslogic": SIXTEEN,
    "saleae-logic-pro": SIXTEEN,
}

parser = argparse.ArgumentParser()
for flag in "--driver", "--config", "--channels", "--output-format", "--samples":
    parser.add_argument(flag)
for flag in "--scan", "--show", "--continuous":
    parser.add_argument(flag, action="store_true")
given = parser.parse_args()
channels = CHANNELS[given.driver]
listing = f"{given.driver} - Analyser with {len(channels)} channels: {' '.join(channels)}"
has_memory = given.driver.startswith(("kingst", "dream"))
has_limit = given.driver != "saleae-logic-pro"

with (HERE / "calls").open("a+") as calls:
    calls.seek(0)
    earlier = len(calls.readlines())
    print(*sys.argv[1:], file=calls)
if given.driver == "fx2lafw" and earlier in (1, 2):  # it restarts with its new firmware
    sys.exit("No devices found.")
if given.scan or given.show:
    print(listing)
if given.show:
    print(f"    continuous: on, off{' (current)' * has_memory}")
    print("    limit_samples: 0 (current)\n" * has_limit, end="")
    print("    samplerate - supported samplerates:\n      2.5 MHz (current)\n      24 MHz")
if given.scan or given.show:
    sys.exit()

config = dict(item.split("=") for item in given.config.split(":"))
if "continuous" in config and not has_memory:
    sys.exit("Failed to set device option 'continuous': not applicable.")
if given.samples and not has_limit:
    sys.exit("Failed to configure sample limit.")
enabled = [channels.index(name) for name in given.channels.split(",")]
if max(enabled) > 15:
    sys.exit("A PWM output was switched on.")

samples = (HERE / "samples").read_bytes()
if given.samples:
    samples = bytes(int(given.samples))
if given.driver != "fx2lafw" or max(enabled) > 7:
    wide = bytearray(2 * len(samples))
    wide[::2] = samples
    samples = wide
sys.stdout.buffer.write(b"FRAME-BEGIN\n" * given.driver.startswith("kingst") + samples)
sys.stdout.flush()
if given.continuous and (config.get("continuous") == "on" or not has_memory):
    time.sleep(60)
