import shutil
import subprocess
import sys

from tests.harness import CAPTURES, ROOT


def python(code, folder):
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, check=True)
    return done.stdout.decode().split()


def test_a_new_folder_is_a_new_chip(tmp_path):
    library = shutil.copytree(ROOT / "ledtrace", tmp_path / "ledtrace")
    sixth = shutil.copytree(library / "chips" / "bd6088", library / "chips" / "xy100")
    (sixth / "__init__.py").write_text('PLACE = 99\nTELLTALE_PIN = "sda"\n')
    declaration = sixth / "declaration.py"
    declaration.write_text(declaration.read_text().replace('"bd6088"', '"xy100"'))
    code = "from ledtrace.board.catalogue import all_chips; print(all_chips()[-1].title)"
    assert python(code, tmp_path) == ["XY100"]


def test_only_the_chip_in_use_is_loaded():
    code = (
        f"import ledtrace, sys; ledtrace.analyse({str(CAPTURES / 'bd6088-healthy.sr')!r}); "
        "print(*(name for name in sys.modules if name.endswith('.declaration')))"
    )
    assert python(code, ROOT) == ["ledtrace.chips.bd6088.declaration"]
