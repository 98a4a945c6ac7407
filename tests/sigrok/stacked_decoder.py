"""A small decoder that stacks on any of ledtrace's, and prints each packet as JSON."""

import json

import sigrokdecode


class Decoder(sigrokdecode.Decoder):
    api_version = 3
    id = name = longname = "packets"
    desc = "Shows ledtrace's packets."
    license = "mit"
    inputs = ["ledtrace"]  # noqa: RUF012 (sigrok takes only lists)
    outputs = []  # noqa: RUF012
    tags = ["Debug/trace"]  # noqa: RUF012
    annotations = (("packet", "Packet"),)

    def reset(self):
        pass

    def start(self):
        self.output = self.register(sigrokdecode.OUTPUT_ANN)

    def decode(self, start, end, data):
        self.put(start, end, self.output, [0, [json.dumps([start, end, *data])]])
