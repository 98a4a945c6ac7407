import compileall
import json
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from ledtrace_cli import app

from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.sigrok.install import decoder_id, default_folder
from tests.harness import ROOT
from tests.sigrok.hosts import DECODERS


def run(folder, *flags):
    return CliRunner().invoke(app.ledtrace, ["install-decoders", "--dir", str(folder), *flags])


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("platform", "environ", "data"),
    [
        ("linux", {}, Path.home() / ".local/share"),
        ("linux", {"XDG_DATA_HOME": "/data"}, Path("/data")),
        ("darwin", {"XDG_DATA_HOME": ""}, Path.home() / ".local/share"),
        ("win32", {"LOCALAPPDATA": "C:/Users/u/AppData/Local"}, Path("C:/Users/u/AppData/Local")),
        ("win32", {"LOCALAPPDATA": "C:/Local", "XDG_DATA_HOME": "D:/data"}, Path("D:/data")),
    ],
)
def test_the_default_folder(platform, environ, data):
    assert default_folder(platform, environ) == data / "libsigrokdecode" / "decoders"


def test_each_decoder_gets_the_bridge_and_the_interpreter(tmp_path):
    folder = tmp_path / "new" / "decoders"
    result = run(folder)
    assert result.exit_code == 0
    assert result.output.startswith(f"Installed {len(CHIP_NAMES)} decoders in {folder}: bd6088, ")
    assert {path.name for path in folder.iterdir()} == set(map(decoder_id, CHIP_NAMES))
    for chip in map(decoder_id, CHIP_NAMES):
        assert (folder / chip / "host" / "bridge.py").is_file()
        record = json.loads((folder / chip / "host" / "installation.json").read_text())
        assert record["command"][0] == sys.executable


def test_installing_again_repairs_and_drops_the_files_of_an_older_version(tmp_path):
    run(tmp_path)
    fresh = contents(tmp_path)
    (tmp_path / "bd9271/pd.py").write_text("broken")
    (tmp_path / "bd9271/host/old.py").touch()
    record = tmp_path / "bd9271/host/installation.json"
    record.write_text(record.read_text().replace('"pd.py"', '"pd.py", "host/old.py"'))
    assert run(tmp_path).exit_code == 0
    assert contents(tmp_path) == fresh


def test_removing_leaves_the_folder_as_it_was(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "pd.py").write_text("mine")
    before = contents(tmp_path)
    run(tmp_path)
    compileall.compile_dir(tmp_path / "bd6088", quiet=1)
    assert run(tmp_path, "--remove").output.startswith(f"Removed {len(CHIP_NAMES)} decoders")
    assert contents(tmp_path) == before
    assert "holds no decoders that ledtrace installed" in run(tmp_path, "--remove").output


def test_a_users_file_inside_a_decoder_is_kept(tmp_path):
    run(tmp_path)
    notes = tmp_path / "bd6088" / "notes.py"
    notes.write_text("mine")
    assert run(tmp_path).exit_code == 0
    assert f"{notes.parent} is left" in run(tmp_path, "--remove").output
    assert contents(tmp_path) == {notes.parent: False, notes: b"mine"}


def test_a_decoder_of_the_same_name_stops_the_installation(tmp_path):
    shutil.copytree(DECODERS / "lc75760", tmp_path / "lc75760")
    before = contents(tmp_path)
    result = run(tmp_path)
    assert result.exit_code == 2
    assert "holds a decoder that ledtrace did not install" in result.output
    assert run(tmp_path, "--remove").exit_code == 0
    assert contents(tmp_path) == before


def test_a_record_cannot_name_files_outside_its_decoder(tmp_path):
    run(tmp_path)
    other = tmp_path / "other.py"
    other.touch()
    record = tmp_path / "bd9271/host/installation.json"
    record.write_text(json.dumps({"files": ["../other.py", str(other)]}))
    run(tmp_path, "--remove")
    assert other.exists()


def test_a_folder_that_cannot_be_made_is_an_error_with_advice(tmp_path):
    (tmp_path / "file").touch()
    result = run(tmp_path / "file" / "decoders")
    assert result.exit_code == 2
    assert "give another with --dir" in result.output


def run_through_pythonpath(python, folder, *path):
    command = [python, "-P", "-m", "cli", "install-decoders", "--dir", folder]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path))}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_an_engine_that_only_pythonpath_finds_is_refused(tmp_path):
    builder = venv.EnvBuilder(symlinks=os.name != "nt")
    builder.create(tmp_path / "bare")
    python = builder.ensure_directories(tmp_path / "bare").env_exe
    packages = Path(click.__file__).parents[1]
    done = run_through_pythonpath(python, tmp_path / "decoders", ROOT, packages)
    assert done.returncode == 2
    assert "No module named 'ledtrace'" in done.stderr
    assert "ignore PYTHONPATH" in done.stderr
    assert not (tmp_path / "decoders").exists()


def test_an_engine_from_another_copy_is_pointed_out(tmp_path):
    for package in "ledtrace", "cli", "decoders":
        shutil.copytree(ROOT / package, tmp_path / "copy" / package)
    done = run_through_pythonpath(sys.executable, tmp_path / "decoders", tmp_path / "copy")
    assert done.returncode == 0
    assert "not this one" in done.stderr


def test_the_stores_python_gets_a_warning_for_a_folder_that_it_redirects(tmp_path, monkeypatch):
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "AppData/Local"))
    assert run(tmp_path / "AppData/Local/decoders").stderr == ""
    store = "C:/Program Files/WindowsApps/PythonSoftwareFoundation.Python.3.12_3.12.2800.0_x64"
    monkeypatch.setattr(sys, "base_prefix", store)
    assert "Microsoft Store" in run(tmp_path / "AppData/Local/decoders").stderr
    assert run(tmp_path / "elsewhere").stderr == ""
