import shutil
import subprocess
import sys

from captures.generate.files import write_vcd
from captures.generate.timeline import Timeline, bits_of
from ledtrace.signals.edges import HIGH, LOW
from tests.harness import CAPTURES, ROOT


def python(code, folder):
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, check=True)
    return done.stdout.decode().split()


def test_the_guide_s_chip_is_detected_checked_and_diagnosed(tmp_path):
    guide = (ROOT / "docs" / "adding-a-chip.md").read_text(encoding="utf-8")
    folder = shutil.copytree(ROOT / "ledtrace", tmp_path / "ledtrace") / "chips" / "xy4"
    folder.mkdir()
    (folder / "declaration.py").write_text(guide.split("```python")[1].split("```")[0], "utf-8")
    board = Timeline({"cs": HIGH, "sck": LOW, "mosi": LOW})
    fade = [[1 + step % 4, 5 * step] for step in range(52)]
    for data in [0x00, 0x01], *fade, [0x01, 0x33, 0xFF], [0x00, 0x81], [0x09, 0x00]:
        board.wait(1e-3)
        board.set("cs", LOW)
        board.wait(1e-6)
        board.shift("sck", "mosi", bits_of(data), 1e6)
        board.wait(2e-6)
        board.set("cs", HIGH)
    board.wait(1e-3)
    write_vcd(board, tmp_path / "xy4.vcd")
    code = (
        "import ledtrace; found = ledtrace.analyse('xy4.vcd'); found.diagnose(); "
        "print(found.chip, *(finding.rule for finding in found.findings), "
        "*(led.duty for led in found.state().device(1).leds[:2]), len(list(found.events())) > 55)"
    )
    assert python(code, tmp_path) == [
        *("xy4", "reserved-bits", "unmapped-address"),  # the chip lists neither rule
        *("0.2", "1.0", "True"),
    ]


def test_only_the_chip_in_use_is_loaded():
    code = (
        f"import ledtrace, sys; ledtrace.analyse({str(CAPTURES / 'bd94130-healthy.sr')!r}); "
        "print(*(name for name in sys.modules if name.endswith('.declaration')))"
    )
    assert python(code, ROOT) == ["ledtrace.chips.bd94130.declaration"]
