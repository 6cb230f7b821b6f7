import csv
import io
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_data"
TMOTIF = [sys.executable, "-m", "tmotif_cli"]

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Result(NamedTuple):
    status: int
    output: bytes
    errors: str

    @property
    def text(self):
        return self.output.decode()

    @property
    def rows(self):
        assert self.status == 0, self.errors
        return list(csv.DictReader(io.StringIO(self.text)))


@pytest.fixture
def tmotif(tmp_path):
    """Run the command as a process of its own, in the test's directory."""

    def run(*arguments, stdin=b"", **settings):
        settings.setdefault("env", os.environ | {"PYTHONPATH": str(ROOT)})
        command = [*TMOTIF, *map(str, arguments)]
        done = subprocess.run(command, input=stdin, capture_output=True, cwd=tmp_path, timeout=120, **settings)
        assert b"Traceback" not in done.stderr, done.stderr.decode()
        return Result(done.returncode, done.stdout, done.stderr.decode())

    return run


@pytest.fixture
def shared():
    """Real data and known answers, which are not part of the project."""
    directory = ROOT.parent / "shared"
    if not (directory / "expected").is_dir():
        pytest.skip("../shared, with the real data sets and their known counts, is absent")
    return directory
