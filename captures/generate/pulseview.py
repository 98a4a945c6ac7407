"""PulseView's session setup. It loads NAME.pvs with NAME.sr, and so attaches the decoder."""

from collections.abc import Collection, Mapping
from pathlib import Path

from ledtrace.board.catalogue import load_chip
from ledtrace.sigrok.install import decoder_id


def write_pvs(
    path: Path, chip_name: str, probed: Collection[str], options: Mapping[str, str]
) -> None:
    """For a capture whose channels are named after the `probed` pins."""
    chip = load_chip(chip_name)
    lines = ["[General]", "decode_signals=1", "", "[decode_signal0]", f"name={chip.title}"]
    lines += [
        "enabled=true",
        "decoders=1",
        rf"decoder0\id={decoder_id(chip.name)}",
        r"decoder0\visible=true",
    ]
    lines.append(rf"decoder0\options={len(options)}")
    for number, (key, value) in enumerate(options.items()):
        option = rf"decoder0\option{number}"
        lines += [
            rf"{option}\name={key}",
            rf"{option}\type=s",
            rf"{option}\value=@ByteArray({value}\0)",
        ]
    lines.append(f"channels={len(chip.pins)}")
    for number, pin in enumerate(chip.pins):
        lines += [
            rf"channel{number}\name={pin.name}",
            rf"channel{number}\assigned_signal_name={pin.name if pin.role in probed else ''}",
            rf"channel{number}\initial_pin_state={_AS_FIRST_SAMPLE}",
        ]
    path.write_bytes("".join(f"{line}\n" for line in lines).encode())


_AS_FIRST_SAMPLE = 2
