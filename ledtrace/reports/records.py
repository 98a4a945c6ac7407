"""Results as JSON. Programs rely on these keys, so none is ever renamed or dropped."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING

from ..analysis.summary import Summary
from ..board.part import Part
from ..model.events import Access, Finding, Stretch
from ..model.gaps import Gap
from ..model.place import place_keys
from ..model.state import State

if TYPE_CHECKING:
    from ..analysis.selection import Single

Record = dict[str, object]

_SCHEMA = 1
_REGISTER_KEYS = "address", "name", "written", "effective", "update_type"


def document(**content: object) -> list[str]:
    """Return a JSON document with the schema's number, as the one item of an output."""
    return [json.dumps({"schema": _SCHEMA, **content}, indent=2)]


def json_lines(records: Iterable[Record]) -> Iterator[str]:
    return map(json.dumps, records)


def seconds(time: float) -> float:
    """Round off the noise that floats leave below a femtosecond."""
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
        "message": found.text,
        "part": found.part,
        "cause": found.cause and found.cause.id,
        "category": found.category,
        "accepted": found.accepted,
        **place_keys(found.place),
    }


def gap_records(gaps: Iterable[Gap]) -> list[Record]:
    return [
        {"kind": gap.kind, "message": gap.message, "decisive": gap.decisive, "part": gap.part}
        for gap in gaps
    ]


def summary_record(summary: Summary) -> Record:
    parts = [
        {"name": part.name, "chip": part.chip, "devices": part.devices, "pins": part.pins}
        for part in summary.parts
    ]
    return {
        "path": summary.path,
        "chip": parts[0]["chip"] if parts else None,
        "devices": parts[0]["devices"] if parts else None,
        "parts": parts,
        "error": summary.error,
        "findings": [finding_record(found) for found in summary.findings],
        "unchecked": [
            asdict(entry) | {"part": part.name}
            for part in summary.parts
            for entry in part.unchecked
        ],
        "notes": list(summary.notes),
        "unmet": [asdict(entry) for entry in summary.unmet],
        "gaps": gap_records(summary.gaps),
    }


def event_record(part: Part, event: "Single") -> Record:
    return {**_event_record(event), "part": part.name}


def _event_record(event: "Single") -> Record:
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
                "update_type": event.update_type,
            }
        case Finding():
            return {"type": "finding", **finding_record(event)}
        case Stretch():
            text = event.texts[0]
            return {"type": "stretch", **span, "kind": event.kind, "text": text, **event.values}
        case _:
            return {"type": type(event).__name__.lower(), **asdict(event), **span}


def state_document(states: Mapping[str, State]) -> list[str]:
    """Return the JSON of `state`. `states` are by the names of their parts."""
    devices = [
        {
            "device": device.device,
            "registers": [
                {key: getattr(r, key) for key in _REGISTER_KEYS} for r in device.registers
            ],
            "leds": [
                {"name": led.name, "duty": led.duty, "current_ma": led.current_ma}
                | {"pending": led.pending, "dark": led.dark, "asked": led.asked}
                | {"pulse_width": led.pulse_width}
                | place_keys(led.place)
                for led in device.leds
            ],
            "notes": device.notes,
            "part": name,
            "chip": state.chip,
        }
        for name, state in states.items()
        for device in state.devices
    ]
    first = next(iter(states.values()))
    return document(time=seconds(first.time), chip=first.chip, devices=devices)
