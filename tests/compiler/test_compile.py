"""`tmotif compile`, and the list of what it builds."""

import importlib
import pkgutil
import re

import kernel_list
import numpy as np
import pytest
from click.testing import CliRunner

from tmotif_cli import TmotifError, kernels
from tmotif_cli.cli.app import app
from tmotif_cli.compiler import build, calls, machine, signatures, store
from tmotif_cli.compiler.intrinsics import HELPERS
from tmotif_cli.kernels import tally

ADVICE = "call each kernel in a test, and run it with --record-kernels"
LOOK_UP = "kernels.tally._get(int64[:,2], int, int64[:,:], 1, int64[:])"


def test_every_kernel_is_listed_and_every_line_fits_its_kernel(pytestconfig):
    if pytestconfig.option.record_kernels:
        pytest.skip("this run rewrites the list")
    modules = [module.name for module in pkgutil.walk_packages(kernels.__path__, f"{kernels.__name__}.")]
    values = [value for name in modules for value in vars(importlib.import_module(name)).values()]
    functions = {getattr(value, "__wrapped__", None) for value in values} & set(HELPERS)
    assert [line for line in signatures.listed() if not kernel_list.fits_its_kernel(line)] == [], ADVICE
    assert functions == set(map(signatures.function_in, signatures.listed())), ADVICE


def test_other_constants_are_served_and_other_types_are_not(monkeypatch):
    monkeypatch.setattr(signatures, "listed", lambda: [LOOK_UP])
    wider, narrower = LOOK_UP.replace(",2]", ",4]").replace(" 1,", " 3,"), LOOK_UP.replace("int64[:])", "int32[:])")
    assert kernel_list.unserved([LOOK_UP, wider, narrower]) == [narrower]
    assert not kernel_list.fits_its_kernel(LOOK_UP.replace(" 1,", ""))


def test_no_later_call_compiles_whatever_its_constants(tmp_path, monkeypatch):
    counts = tally.Tally(3)
    counts.add(keys := np.array([[1, 2, 3], [4, 5, 6], [1, 2, 3]]))
    monkeypatch.setattr(signatures, "listed", lambda: [LOOK_UP])
    monkeypatch.setattr(store, "writable", lambda: tmp_path)
    done = CliRunner().invoke(app, ["compile"], catch_exceptions=False)
    assert done.exit_code == 0
    assert re.fullmatch(f"2 kernels, [0-2] of them new, are in {re.escape(str(tmp_path))}\n", done.stderr)

    monkeypatch.setenv("TMOTIF_CACHE_DIR", str(tmp_path))
    monkeypatch.delattr(machine, "translate")
    monkeypatch.setattr(tally, "_get", calls.kernel(tally._get.__wrapped__))
    assert counts.get(keys, np.empty(3, np.int64)).tolist() == [2, 1, 2]
    assert "0 of them new" in CliRunner().invoke(app, ["compile"], catch_exceptions=False).stderr


def test_with_nowhere_to_write(tmotif, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("TMOTIF_CACHE_DIR", "file/kernels")
    done = tmotif("compile")
    assert (done.status, done.errors.count("\n")) == (1, 1)
    assert done.errors.startswith("Error: cannot write kernels in file/kernels: ")


def test_a_write_that_fails_is_an_error(tmp_path):
    with pytest.raises(TmotifError, match=r"cannot write kernels in .*gone: no such file"):
        build.keep(tmp_path / "gone", "kernel.o", b"code")
