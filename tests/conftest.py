import csv
import io
import os
import subprocess
import sys
from itertools import cycle
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import forking
import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_data"
TMOTIF = [sys.executable, "-m", "tmotif_cli"]
_TIMEOUT = 120

# Without cached bytecode, each of the several hundred commands would compile the package's source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

pytest_plugins = ["kernel_list"]

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def svg_texts(file):
    return [text.text for text in ElementTree.parse(file).iter("{http://www.w3.org/2000/svg}text")]


def csv_rows(path):
    with open(path) as file:
        return list(csv.DictReader(file))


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


def _environment():
    return os.environ | {"PYTHONPATH": str(ROOT)}


@pytest.fixture(scope="session")
def _servers():
    """Two take turns, so that two runs in a row hash their strings differently, as two real processes do."""
    servers = [forking.Server(_environment()) for _ in range(2)]
    yield cycle(servers)
    for server in servers:
        server.close()


@pytest.fixture
def tmotif(tmp_path, _servers):
    """Run the command as a process of its own, in the test's directory.

    With settings for `subprocess.run`, such as `env`, it starts from nothing, which takes several times as long.
    """

    def run(*arguments, stdin=b"", **settings):
        words = list(map(str, arguments))
        if settings:
            settings.setdefault("env", _environment())
            done = subprocess.run(
                [*TMOTIF, *words], input=stdin, capture_output=True, cwd=tmp_path, timeout=_TIMEOUT, **settings
            )
            status, output, errors = done.returncode, done.stdout, done.stderr
        else:
            status, output, errors = next(_servers).run(words, stdin, tmp_path, _environment(), _TIMEOUT)
        assert b"Traceback" not in errors, errors.decode()
        return Result(status, output, errors.decode())

    return run


@pytest.fixture
def shared():
    """Real data and known answers, which are not part of the project."""
    directory = ROOT.parent / "shared"
    if not (directory / "expected").is_dir():
        pytest.skip("../shared, with the real data sets and their known counts, is absent")
    return directory
