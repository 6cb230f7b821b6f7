"""Folders that are tables of Delta Lake, Iceberg or Hudi. These keep the files that were replaced or deleted.

A Delta table is read by its log. The other two are read only if every file in them is live.
"""

import gzip
import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from tmotif_cli.errors import TmotifError

_COMMIT = re.compile(r"(\d{20})\.json")
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet")
_ICEBERG_VERSION = re.compile(r"v?(\d+)(?:-[^/]*)?(?:\.gz)?\.metadata\.json(?:\.gz)?")
_HUDI_BASE = re.compile(r"(.*)_[\d-]+_(\d+)\.(?:parquet|orc|hfile)")
_HUDI_ACTION = re.compile(r"(\d+)(?:_\d+)?\.(.*)")


class Storage(NamedTuple):
    files: Callable[[str], list[str]]
    """The paths of all the files under a folder, hidden ones too; none if it is no folder."""
    read: Callable[[str], bytes]


class _Refused(Exception):
    """Its message says what the table has."""


def live_files(name: str, root: str, paths: Sequence[str], storage: Storage) -> list[str]:
    """Of the `paths` under `root`, those that are not known to be dead. Tables may lie within it, or it within one."""
    live = list(paths)
    for folder in _possible_tables(root, paths):
        for kind, (mark, find) in _KINDS.items():
            if not (metadata := storage.files(f"{folder}/{mark}")):
                continue
            try:
                own = find(folder, {path[len(f"{folder}/{mark}/") :]: path for path in metadata}, storage)
            except (_Refused, ValueError, LookupError, TypeError, AttributeError, pa.ArrowException) as error:
                cause = error if isinstance(error, _Refused) else "metadata that cannot be read"
                raise TmotifError(
                    f"{name} holds {kind} table with {cause}, so its files are not its rows; "
                    "export the table to plain Parquet with the program that wrote it, and give that"
                ) from error
            if own is not None:
                live = [path for path in live if path in own or not path.startswith(f"{folder}/")]
    if paths and not live:
        raise TmotifError(f"{name} holds no live files: all the rows of its table were deleted")
    return live


def _possible_tables(root: str, paths: Sequence[str]) -> list[str]:
    folders = {root}
    for folder in {path.rpartition("/")[0] for path in paths}:
        while len(folder) > len(root) and folder not in folders:
            folders.add(folder)
            folder = folder.rpartition("/")[0]
    while "/" in root and ("=" in root.rpartition("/")[2] or root.endswith("/data")):
        folders.add(root := root.rpartition("/")[0])
    return sorted(folders)


def _delta(table: str, log: dict[str, str], storage: Storage) -> set[str]:
    live: dict[str, Any] = {}
    for actions in _delta_versions(log, storage):
        if any(action.get("sidecar") for action in actions):
            raise _Refused("a checkpoint of version 2")
        for removed in filter(None, (action.get("remove") for action in actions)):
            live.pop(unquote(removed["path"]), None)
        live |= {unquote(added["path"]): added for action in actions if (added := action.get("add"))}
    if any(added.get("deletionVector") for added in live.values()):
        raise _Refused("deletion vectors")
    paths = {f"{table}/{path}" for path in live}
    if not paths <= set(storage.files(table)):
        raise _Refused("live files that are not in its folder")
    return paths


def _delta_versions(log: dict[str, str], storage: Storage) -> Iterator[list[dict[str, Any]]]:
    """The actions of the last whole checkpoint, if there is one, and then those of each later commit."""
    import pyarrow.parquet as pq

    checkpoints: dict[tuple[int, int], list[str]] = {}
    for name, path in log.items():
        if found := _CHECKPOINT.fullmatch(name):
            checkpoints.setdefault((int(found[1]), int(found[2] or 1)), []).append(path)
    last = max((key for key, parts in checkpoints.items() if len(parts) == key[1]), default=(-1, 0))
    commits = {int(found[1]): path for name, path in log.items() if (found := _COMMIT.fullmatch(name))}
    later = sorted(version for version in commits if version > last[0])
    if later != list(range(last[0] + 1, last[0] + 1 + len(later))) or not (later or last[1]):
        raise _Refused("a gap in its log")
    files = [pq.ParquetFile(pa.BufferReader(storage.read(path))) for path in checkpoints.get(last, ())]
    wanted = ["add.path", "add.deletionVector", "sidecar"]
    yield [action for file in files for action in file.read(wanted).to_pylist()]
    for version in later:
        yield [json.loads(line) for line in storage.read(commits[version]).splitlines() if line.strip()]


def _iceberg(table: str, metadata: dict[str, str], storage: Storage) -> set[str] | None:
    """The files are all live if there are as many as the current snapshot has."""
    versions = [(int(found[1]), path) for name, path in metadata.items() if (found := _ICEBERG_VERSION.fullmatch(name))]
    if not versions:
        return None
    stored = storage.read(max(versions)[1])
    about = json.loads(gzip.decompress(stored) if stored.startswith(b"\x1f\x8b") else stored)
    summaries = {snapshot["snapshot-id"]: snapshot.get("summary", {}) for snapshot in about.get("snapshots", ())}
    totals = summaries.get(about.get("current-snapshot-id"), {})
    files = {path for path in storage.files(f"{table}/data") if not _is_hidden_file(path)}
    if int(totals.get("total-data-files", -1)) != len(files) or int(totals.get("total-delete-files", 0)):
        raise _Refused("files that may have been replaced or deleted")
    return files


def _hudi(table: str, timeline: dict[str, str], storage: Storage) -> None:
    """The files are all live if each group has one version and no log, and no write is unfinished or replaced any."""
    paths = [path for path in storage.files(table) if not path.startswith(f"{table}/.hoodie/")]
    bases = [_HUDI_BASE.fullmatch(path) for path in paths if not _is_hidden_file(path)]
    actions = [found.groups() for name in timeline if (found := _HUDI_ACTION.fullmatch(name.removeprefix("timeline/")))]
    unfinished = {instant for instant, _ in actions} - {instant for instant, kind in actions if kind.endswith("commit")}
    groups = {base[1] for base in bases if base and base[2] not in unfinished}
    is_replaced = any("replacecommit" in kind for _, kind in actions)
    if len(groups) < len(bases) or is_replaced or any(".log." in path.rpartition("/")[2] for path in paths):
        raise _Refused("files that may have been replaced or deleted")


def _is_hidden_file(path: str) -> bool:
    return path.rpartition("/")[2].startswith((".", "_"))


_KINDS: dict[str, tuple[str, Callable[[str, dict[str, str], Storage], set[str] | None]]] = {
    "a Delta": ("_delta_log", _delta),
    "an Iceberg": ("metadata", _iceberg),
    "a Hudi": (".hoodie", _hudi),
}
"""The folder that marks each kind of table, and what finds its live files from those in it. None keeps them all."""
