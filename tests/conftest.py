from itertools import count

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from ledtrace_cli import app

from captures.generate.files import write_vcd

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def ledtrace(monkeypatch):
    """Runs the command line in this process. A bug shows as its exception, not as a message."""
    monkeypatch.setenv("LEDTRACE_DEBUG", "1")

    def run(*arguments, status=0, stdin=None):
        words = [str(argument) for argument in arguments]
        result = CliRunner().invoke(app.ledtrace, words, stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def saved(tmp_path):
    """Writes a timeline as a VCD, and returns its path."""
    numbers = count()

    def save(timeline, name=None, rate=None):
        path = tmp_path / (name or f"capture{next(numbers)}.vcd")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_vcd(timeline, path, rate)
        return path

    return save
