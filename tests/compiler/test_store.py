"""The cache gives nothing that another user could have written."""

import grp
import os
import pwd
import stat
from types import SimpleNamespace

import pytest

from tmotif_cli import TmotifError
from tmotif_cli.compiler import build, store, trust
from tmotif_cli.motifs import nauty

ROOT, ME, INSTALLER, COLLEAGUE, STRANGER, NAMELESS, STAFF = 0, 1000, 1001, 1002, 1003, 1004, 50
USERS = {ROOT: "root", ME: "me", INSTALLER: "installer", COLLEAGUE: "colleague", STRANGER: "stranger"}
PLACES = ["install", "personal", "temporary"]


def status(uid, gid, mode):
    return SimpleNamespace(st_uid=uid, st_gid=gid, st_mode=mode)


@pytest.fixture
def accounts(monkeypatch):
    """Each user has a group. The installer has let the stranger into theirs."""
    users = {uid: SimpleNamespace(pw_name=name, pw_gid=uid) for uid, name in USERS.items()}
    groups = {gid: SimpleNamespace(gr_name=name, gr_mem=[]) for gid, name in (USERS | {STAFF: "staff"}).items()}
    groups[STAFF].gr_mem, groups[INSTALLER].gr_mem = ["me", "colleague"], ["stranger"]
    monkeypatch.setattr(os, "getuid", lambda: ME)
    monkeypatch.setattr(pwd, "getpwuid", users.__getitem__)
    monkeypatch.setattr(grp, "getgrgid", groups.__getitem__)
    monkeypatch.setattr(os, "getgrouplist", lambda name, own: [own, *(g for g in groups if name in groups[g].gr_mem)])


@pytest.mark.parametrize(
    ("source", "kernel", "trusted"),
    [
        ((INSTALLER, STAFF, 0o644), (ME, STAFF, 0o644), True),
        ((INSTALLER, STAFF, 0o644), (ROOT, ROOT, 0o444), True),
        ((INSTALLER, STAFF, 0o644), (INSTALLER, STAFF, 0o644), True),
        ((INSTALLER, STAFF, 0o644), (COLLEAGUE, STAFF, 0o644), False),
        ((INSTALLER, STAFF, 0o644), (ME, ME, 0o664), True),
        ((INSTALLER, STAFF, 0o644), (ME, ME, 0o646), False),
        ((INSTALLER, STAFF, 0o644), (ME, STAFF, 0o664), False),
        ((INSTALLER, STAFF, 0o644), (ME, STRANGER, 0o664), False),
        ((INSTALLER, STAFF, 0o644), (ME, NAMELESS, 0o664), False),
        ((INSTALLER, STAFF, 0o644), (INSTALLER, INSTALLER, 0o664), False),
        ((INSTALLER, STAFF, 0o644), (ROOT, ROOT, 0o1777), False),
        ((INSTALLER, STAFF, 0o664), (INSTALLER, STAFF, 0o664), True),
        ((INSTALLER, STAFF, 0o664), (COLLEAGUE, STAFF, 0o664), True),
        ((INSTALLER, STAFF, 0o664), (COLLEAGUE, COLLEAGUE, 0o644), True),
        ((INSTALLER, STAFF, 0o664), (STRANGER, STAFF, 0o644), False),
        ((INSTALLER, STAFF, 0o664), (NAMELESS, STAFF, 0o644), False),
        ((INSTALLER, STAFF, 0o664), (ME, STRANGER, 0o664), False),
        ((INSTALLER, STAFF, 0o664), (ME, STAFF, 0o666), False),
        ((NAMELESS, NAMELESS, 0o664), (NAMELESS, NAMELESS, 0o775), True),
        ((ROOT, ROOT, 0o777), (STRANGER, STRANGER, 0o777), True),
    ],
)
def test_an_install_s_kernels_are_trusted_as_far_as_its_source(accounts, source, kernel, trusted):
    assert trust.is_as_safe_as(status(*source), status(*kernel)) == trusted


@pytest.fixture
def caches(tmp_path, monkeypatch):
    (source := tmp_path / "source.py").touch(0o644)
    monkeypatch.setattr(store, "_OWN_SOURCE", source)
    monkeypatch.setattr(store, "_KERNELS", tmp_path / "kernels")
    monkeypatch.setattr(store, "writable", store.writable.__wrapped__)
    monkeypatch.delenv("TMOTIF_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return dict(zip(PLACES, store.directories(create=True), strict=True))


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("part", ["", "kernel.o"])
def test_what_anyone_can_write_is_not_read(caches, place, part):
    store.write_in(caches[place], "kernel.o", b"code")
    assert store.read("kernel.o") == b"code"
    (caches[place] / part).chmod(0o757)
    assert store.read("kernel.o") is None
    store.write("kernel.o", b"anew")
    assert store.read("kernel.o") == b"anew"


@pytest.mark.skipif(os.getuid() != 0, reason="only root can give a file away")
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("part", ["", "kernel.o"])
def test_another_user_s_is_read_only_if_the_source_is_theirs(caches, tmp_path, place, part):
    store.write_in(caches[place], "kernel.o", b"code")
    os.chown(caches[place] / part, STRANGER, STRANGER)
    assert store.read("kernel.o") is None
    os.chown(tmp_path / "source.py", STRANGER, STRANGER)
    assert store.read("kernel.o") == (None if place == "temporary" else b"code")


@pytest.mark.parametrize("place", PLACES[:2])
def test_a_read_only_cache_serves_other_users(caches, monkeypatch, place):
    store.write_in(caches[place], "kernel.o", b"code")
    (caches[place] / "kernel.o").chmod(0o444)
    caches[place].chmod(0o555)
    monkeypatch.setattr(os, "getuid", lambda: STRANGER)
    assert store.read("kernel.o") == b"code"


@pytest.mark.parametrize("umask", [0o002, 0])
def test_what_is_written_under_a_loose_umask_is_trusted(caches, umask):
    for directory in caches.values():
        directory.rmdir()
    before = os.umask(umask)
    try:
        assert list(store.directories(create=True)) == list(caches.values())
        store.write("kernel.o", b"code")
    finally:
        os.umask(before)
    assert stat.S_IMODE((caches["install"] / "kernel.o").stat().st_mode) == 0o644
    assert store.read("kernel.o") == b"code"


def test_only_the_temporary_directory_may_not_be_a_link(caches, tmp_path):
    for place, directory in caches.items():
        directory.symlink_to(directory.rename(tmp_path / place))
    assert list(store.directories()) == [caches["install"], caches["personal"]]


def test_no_cache_is_looked_for_in_the_working_directory(caches, tmp_path, monkeypatch):
    store.write_in(caches["personal"], "kernel.o", b"code")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", "cache")
    assert store.read("kernel.o") is None


def test_a_directory_that_the_user_names_is_trusted(caches, monkeypatch):
    store.write_in(directory := caches["personal"], "kernel.o", b"code")
    for path in (directory, directory / "kernel.o"):
        path.chmod(0o777)
    monkeypatch.setenv("TMOTIF_CACHE_DIR", str(directory))
    assert (store.read("kernel.o"), store.writable()) == (b"code", directory)


def test_compiling_ahead_refuses_places_that_no_run_would_read(caches):
    for directory in caches.values():
        directory.chmod(0o777)
    with pytest.raises(TmotifError, match=r"__pycache__ or .*other users can write it too; set TMOTIF_CACHE_DIR"):
        build.destination()


def test_the_verdict_on_pynauty_is_guarded_too(caches, monkeypatch):
    monkeypatch.setattr(nauty, "_try", lambda: b"dies")
    store.write(nauty.verdict_file(), b"runs")
    assert nauty.stored_verdict() == b"runs"
    (caches["install"] / nauty.verdict_file()).chmod(0o666)
    assert nauty.stored_verdict() == b"dies"


def test_the_trial_of_pynauty_imports_nothing_from_the_working_directory(caches, tmp_path, monkeypatch):
    (tmp_path / "resource.py").write_text("open('imported', 'w')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [path for path in nauty.sys.path if os.path.isabs(path)])
    assert nauty.stored_verdict() is not None
    assert not (tmp_path / "imported").exists()
