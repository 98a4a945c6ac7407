"""Lists what programs can rely on: the Python names, the commands' flags, and the rule ids.

To record a release, run this file with that release's Python, in its checkout.
"""

import inspect
import json

import click
from ledtrace_cli import app

import ledtrace
from ledtrace.board.catalogue import all_chips


def _public(thing):
    return sorted(name for name in dir(thing) if not name.startswith("_"))


def _parameters(function):
    """Return each parameter with its default, and with its position if it has one."""
    return [
        f"{'*' if each.kind is each.KEYWORD_ONLY else place} {each.name}"
        + ("" if each.default is each.empty else f"={each.default!r}")
        for place, each in enumerate(inspect.signature(function).parameters.values())
    ]


def _python():
    analysis = ledtrace.analyse("captures/bd94130-field-return.sr")
    state, diagnosis = analysis.state(), analysis.diagnose()
    required = ledtrace.analyse("captures/bd94130-field-return.sr", require=["hsync-count"])
    comparison = ledtrace.diff("captures/bd94130-healthy.sr", analysis)
    results = {
        "Analysis": analysis,
        "part": analysis.parts[0],
        "unchecked": analysis.unchecked[0],
        "unmet": required.unmet[0],
        "Finding": analysis.findings[0],
        "Access": next(e for e in analysis.events() if isinstance(e, ledtrace.Access)),
        "State": state,
        "device": state.device(1),
        "register": state.device(1).registers[0],
        "led": state.device(1).leds[0],
        "Diagnosis": diagnosis,
        "Conclusion": diagnosis.conclusions[0],
        "evidence": diagnosis.conclusions[0].evidence[0],
        "Comparison": comparison,
        "Difference": comparison.differences[0],
    }
    functions = ledtrace.analyse, ledtrace.diff, analysis.state, state.device
    return {
        "ledtrace": [name for name in ledtrace.__all__ if hasattr(ledtrace, name)],
        **{name: _public(result) for name, result in results.items()},
        **{f"{function.__name__}()": _parameters(function) for function in functions},
    }


def _flags():
    context = click.Context(app.ledtrace)
    for name in app.ledtrace.list_commands(context):
        parameters = app.ledtrace.get_command(context, name).params
        options = [each for each in parameters if isinstance(each, click.Option)]
        choices = [f"{o.opts[0]} {c}" for o in options for c in getattr(o.type, "choices", ())]
        yield f"ledtrace {name}", [flag for option in options for flag in option.opts] + choices


def surface():
    rules = {f"{chip.name} rules": sorted(chip.rules) for chip in all_chips()}
    options = {f"{chip.name} options": [o.key for o in chip.options] for chip in all_chips()}
    return _python() | dict(_flags()) | rules | options


if __name__ == "__main__":
    lines = (f"{json.dumps(key)}: {json.dumps(names)}" for key, names in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
