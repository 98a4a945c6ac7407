"""What models say alike about their frames."""

from ..model import rules
from ..model.events import Finding, Op, Transfer, finding
from ..model.registers import RegisterMap
from ..signals.frame import Frame
from .context import ModelContext


def skip_cut_frame(context: ModelContext, frame: Frame) -> None:
    edge = "starts" if frame.cut_start else "ends"
    message = f"The capture {edge} inside a frame, which is left out."
    context.emit(Transfer(frame, (f"Cut by the capture's {edge[:-1]}", "Cut", "?")))
    context.emit(finding(rules.FRAME_CUT, (frame.time, frame.end), message, subject=edge))


def about_frame(rule: rules.Rule, frame: Frame, message: str, device: int | None = None) -> Finding:
    return finding(rule, (frame.time, frame.end), message, device=device)


def access_texts(
    registers: RegisterMap, op: Op, address: int, count: int, target: str = ""
) -> tuple[str, ...]:
    """Texts for a transfer of one burst, from long to short. `target` names the devices."""
    verb, first = op.capitalize(), registers.name_at(address)
    burst = first if count <= 1 else f"{first} to {registers.name_at(address + count - 1)}"
    brief = first if count <= 1 else f"{first} ×{count}"
    texts = f"{verb} {burst}{', ' if target else ''}{target}", f"{verb} {brief}", verb, verb[0]
    return tuple(dict.fromkeys(texts))
