import json

import pytest

from tests.chips.bd94130.boards import lit

BOARD = """
chip = "bd94130"
sample_rate = "100MHz"
ignore = ["no-effect"]

[pins]
en = "EN"

[options]
devices = 2
r_iset = "100k"

[severity]
value-out-of-range = "error"
"""


@pytest.fixture
def check(ledtrace, saved, tmp_path):
    panel = lit()
    panel.write(1, "ERRMASK", 1)
    panel.write(1, "SYSCONFIG3", 8)
    capture, config = saved(panel), tmp_path / "board.toml"

    def run(text, *flags, status, encoding="utf-8"):
        config.write_text(text, encoding=encoding)
        flags = "--config", config, "--format", "json", *flags
        return ledtrace("check", capture, *flags, status=status)

    return run


def findings(result):
    return [
        (f["rule"], f["severity"]) for f in json.loads(result.stdout)["captures"][0]["findings"]
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_board_file(check, encoding):
    assert findings(check(BOARD, status=1, encoding=encoding)) == [("value-out-of-range", "error")]


def test_flags_win(check):
    assert ("chain-length", "error") in findings(check(BOARD, "--set", "devices=1", status=1))


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("chip", "chp", "Did you mean chip?"),
        ('"bd94130"', '"bd94131"', "Did you mean bd94130?"),
        ('["no-effect"]', '"no-effect"', "must be a list"),
        ("no-effect", "no-efect", "Did you mean no-effect?"),
        ("r_iset", "riset", "Did you mean r_iset?"),
        ("en =", "enn =", "Did you mean en?"),
        ('"error"', '"eror"', "Did you mean error?"),
        ("devices = 2", "ignore = []", "Move it above the first table"),
        ("[pins]", "[pins", "not valid TOML"),
        pytest.param("devices = 2", f"devices = {'9' * 5000}", "not valid TOML", id="long"),
        ("chip = ", "chip =\u00a0", "Retype the no-break space"),
        ('"bd94130"', "\u201cbd94130\u201d", "Retype the left double quotation mark"),
    ],
)
def test_mistakes_name_the_file(check, right, wrong, message):
    said = check(BOARD.replace(right, wrong), status=2).stderr
    assert "board.toml: " in said
    assert message in said
