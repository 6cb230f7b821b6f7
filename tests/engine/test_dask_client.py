"""Reaching a cluster, on loopback."""

import pickle
import socket
import subprocess
import sys
import warnings

import numpy as np
import pytest

from tmotif_cli import TmotifError, __version__
from tmotif_cli.engine.dask import client as dask_client

distributed = pytest.importorskip("distributed")


class OneWorker:
    """A client whose worker answers as told."""

    def __init__(self, answer):
        self.answer = answer

    def nthreads(self):
        return {"w": 1}

    def run(self, *call, on_error):
        self.call = call
        return {"w": self.answer}


def test_the_version_check_needs_neither_our_bytecode_nor_our_package(tmp_path):
    client = OneWorker([__version__, distributed.__version__])
    dask_client._check_workers(client)
    for name in ("tmotif_cli", "distributed"):
        (tmp_path / f"{name}.py").write_text("__version__ = 'other'")
    # Plain pickle refuses a lambda.
    worker = "import pickle, sys; function, *arguments = pickle.load(sys.stdin.buffer); print(function(*arguments))"
    answer = subprocess.check_output([sys.executable, "-c", worker], input=pickle.dumps(client.call), cwd=tmp_path)
    assert answer == b"['other', 'other']\n"


@pytest.mark.parametrize("answer", [ModuleNotFoundError("tmotif_cli"), ["0.0.1", distributed.__version__]])
def test_a_worker_without_this_version_is_named(answer):
    with pytest.raises(TmotifError, match=f"worker w does not have tmotif {__version__}"):
        dask_client._check_workers(OneWorker(answer))


def test_another_version_of_dask_is_a_warning_of_one_line():
    with pytest.warns(UserWarning, match="^a worker has Dask 2020.1, not [^\n]*$"):
        dask_client._check_workers(OneWorker([__version__, "2020.1"]))


@pytest.mark.parametrize("scheme", ["tls", "wss"])
def test_encryption_with_no_certificates(scheme):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"{scheme}://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(TmotifError, match=r"needs certificates.*TLS__CA_FILE"), dask_client.connect(address):
            pass


def test_a_large_value_is_shared_quietly():
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **settings) as cluster,
        dask_client.connect(cluster.scheduler_address) as client,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        shared = dask_client.share(client, np.ones(11_000_000, np.uint8))
        assert dask_client.result_of(client.submit(len, shared)) == 11_000_000
    assert [warning.message for warning in caught if "large graph" in str(warning.message)] == []
