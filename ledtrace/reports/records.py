"""Results as JSON. Programs rely on these keys, so none is ever renamed or dropped."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict

from ..analysis.run import Summary
from ..model.events import Access, Command, Finding, Reset, Stretch, Sync
from ..model.state import State

Record = dict[str, object]

_SCHEMA = 1


def document(**content: object) -> list[str]:
    return [json.dumps({"schema": _SCHEMA, **content}, indent=2)]


def json_lines(records: Iterable[Record]) -> Iterator[str]:
    return map(json.dumps, records)


def seconds(time: float) -> float:
    """Without the noise that floats leave below a femtosecond."""
    return round(time, 15)


def finding_record(found: Finding) -> Record:
    return {
        "rule": found.rule,
        "severity": found.severity,
        "time": seconds(found.time),
        "end": seconds(found.end),
        "count": found.count,
        "device": found.device,
        "register": found.register,
        "led": found.led,
        "message": found.message,
    }


def summary_record(summary: Summary) -> Record:
    return {
        "path": summary.path,
        "chip": summary.chip,
        "devices": summary.devices,
        "error": summary.error,
        "findings": [finding_record(found) for found in summary.findings],
        "unchecked": [asdict(entry) for entry in summary.unchecked],
        "notes": list(summary.notes),
    }


def event_record(event: Access | Command | Reset | Sync | Stretch | Finding) -> Record:
    span = {"time": seconds(event.time), "end": seconds(event.end)}
    match event:
        case Access():
            return {
                "type": "access",
                **span,
                "device": event.device,
                "op": event.op,
                "address": event.address,
                "register": event.register,
                "value": event.value,
                "fields": event.fields,
                "dropped": event.dropped,
            }
        case Finding():
            return {"type": "finding", **finding_record(event)}
        case Stretch():
            text = event.texts[0]
            return {"type": "stretch", **span, "kind": event.kind, "text": text, **event.values}
        case _:
            return {"type": type(event).__name__.lower(), **asdict(event), **span}


def state_document(state: State) -> list[str]:
    devices = [
        {
            "device": device.device,
            "registers": [asdict(register) for register in device.registers],
            "leds": [
                {"name": led.name, "duty": led.duty, "current_ma": led.current_ma}
                | {"pending": led.pending, "dark": led.dark}
                for led in device.leds
            ],
            "notes": device.notes,
        }
        for device in state.devices
    ]
    return document(time=seconds(state.time), chip=state.chip, devices=devices)
