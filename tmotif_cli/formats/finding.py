"""Finding the inputs: files, the files of folders and zip archives, pipes, URIs and tables in memory."""

import errno
import os
import resource
import stat
import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.formats.pipes import Pipe
from tmotif_cli.formats.snapshots import Snapshot
from tmotif_cli.formats.sources import STANDARD_INPUT, ZIP_STARTS, Source, storage_advice
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.temporary import Workspace, reason

_MACOS_FOLDER_ICON = "Icon\r"
_MOST_HELD = 4096


def find_sources(inputs: Sequence[Any], workspace: Workspace) -> list[Source]:
    """Files as given, and the files of a directory or a zip archive by path."""
    if sum(isinstance(item, str) and item == "-" for item in inputs) > 1:
        raise UsageError("standard input (-) can be given only once")
    sources: list[Source] = []
    named: dict[str, list[Source]] = {}
    for item in inputs:
        if isinstance(item, Source):
            sources.append(replace(item))
            continue
        if not isinstance(item, str | os.PathLike):
            sources.append(Source("the table", table=_as_table(item)))
            continue
        name = os.fsdecode(item)
        try:
            found = list(_remote(name, workspace) if "://" in name else _local(name, workspace))
        except (OSError, pa.ArrowException) as error:
            # With no cause attached, since Arrow's message may quote a URI with its secret.
            raise TmotifError(f"cannot read {name}: {reason(error)}{storage_advice(error) * ('://' in name)}") from None
        found = [member for source in found for member in _unzipped(source, workspace)]
        if not found:
            raise TmotifError(f"{name} holds no files; names that start with . or _ are ignored")
        if name.endswith(".parquet") and found[0].name == name and found[0].snapshot:
            named.setdefault(os.path.dirname(os.path.realpath(name)), []).append(found[0])
        sources += found
    for folder, files in named.items():
        _mark_dead(folder, files)
    return sources


def _mark_dead(folder: str, files: list[Source]) -> None:
    """A file that is named is read, even if its table has replaced it. But a shell's * names such files too."""
    paths = [os.path.realpath(file.path) for file in files]
    try:
        live = set(_live(folder, folder, paths, _all_local, _read_local))
    except TmotifError:
        live = set()
    except OSError:
        return
    for file, path in zip(files, paths):
        file.may_be_dead = path not in live


def _as_table(item: Any) -> pa.Table:
    if not hasattr(item, "__arrow_c_stream__"):
        raise UsageError(f"expected a path or an Arrow-compatible table, not {type(item).__name__}")
    try:
        return pa.table(item)
    except pa.ArrowException as error:
        if memory.exhausted(error):
            raise MemoryError(memory.shortage(error)) from error
        raise TmotifError(f"cannot read the table: {reason(error)}; give each column one type") from error


def _local(name: str, workspace: Workspace) -> Iterator[Source]:
    if name == "-":
        if sys.stdin is None or os.isatty(0):
            raise UsageError("standard input is not a pipe or a file; pipe the data in, or name a file")
        yield _opened(STANDARD_INPUT, "", os.dup(0), workspace)
    elif os.path.isdir(name):
        root = os.path.realpath(name)
        paths = sorted(_walk(root, hidden=False), key=lambda path: path.split("/"))
        for path in _live(name, root, paths, _all_local, _read_local):
            parts = os.path.relpath(path, root).split("/")
            shown = os.path.join(name, *parts)
            yield replace(_opened(shown, path, os.open(path, os.O_RDONLY), workspace), partition=_partition(parts))
    else:
        yield _opened(name, os.path.abspath(name), os.open(name, os.O_RDONLY), workspace)


def _opened(name: str, path: str, descriptor: int, workspace: Workspace) -> Source:
    """Files are held open for the whole run, as far as a quarter of the limit on open files goes."""
    if not stat.S_ISREG(os.fstat(descriptor).st_mode):
        workspace.on_close.append(lambda: os.close(descriptor))
        return Source(name, pipe=Pipe(descriptor, workspace))
    snapshot, limit = Snapshot(name, path, descriptor), resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if path and len(workspace.on_close) >= (_MOST_HELD if limit < 0 else min(_MOST_HELD, limit // 4)):
        snapshot.release()
    else:
        workspace.on_close.append(snapshot.release)
    return Source(name, path, snapshot.size, snapshot=snapshot)


def _walk(directory: str, hidden: bool) -> Iterator[str]:
    for entry in os.scandir(directory) if os.path.isdir(directory) else ():
        if hidden or not is_hidden(entry.name):
            yield from _walk(entry.path, hidden) if entry.is_dir() else [entry.path]


def _all_local(folder: str) -> list[str]:
    return list(_walk(folder, hidden=True))


def _read_local(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read()


def _live(
    name: str, root: str, paths: list[str], files: Callable[[str], list[str]], read: Callable[[str], bytes]
) -> list[str]:
    from tmotif_cli.formats.lakes import Storage, live_files

    return live_files(name, root, paths, Storage(files, read))


def _under(paths: Collection[str]) -> Callable[[str], list[str]]:
    """Finds those of the paths that lie under a folder."""
    parents = {path.rpartition("/")[0] for path in paths}
    folders = {parent.rsplit("/", up)[0] for parent in parents for up in range(parent.count("/") + 1)}
    return lambda folder: [path for path in paths if path.startswith(f"{folder}/")] if folder in folders else []


def _remote(uri: str, workspace: Workspace) -> Iterator[Source]:
    from pyarrow import fs

    filesystem, root = fs.FileSystem.from_uri(uri)
    if filesystem.type_name == "local":
        yield from (replace(found, name=uri) if found.name == root else found for found in _local(root, workspace))
        return
    info, root = filesystem.get_file_info(root), root.rstrip("/")
    if info.type == fs.FileType.NotFound:
        raise OSError(errno.ENOENT, "")
    if info.is_file:
        yield Source(uri, root, info.size, filesystem)
        return

    def listed(folder: str) -> dict[str, int]:
        infos = filesystem.get_file_info(fs.FileSelector(folder, allow_not_found=True, recursive=True))
        return {info.path: info.size for info in infos if info.is_file}

    def files(folder: str) -> list[str]:
        if f"{folder}/".startswith(f"{root}/"):
            return within(folder)
        with suppress(OSError):  # What lies above the input may be closed to us.
            return list(listed(folder))
        return []

    def read(path: str) -> bytes:
        with filesystem.open_input_file(path) as file:
            return file.read()

    sizes = listed(root)
    within, parts = _under(sizes), {path: path[len(root) :].strip("/").split("/") for path in sizes}
    paths = sorted((path for path in sizes if not any(map(is_hidden, parts[path]))), key=parts.__getitem__)
    for path in _live(uri, root, paths, files, read):
        yield Source(path, path, sizes[path], filesystem, partition=_partition(parts[path]))


def _unzipped(source: Source, workspace: Workspace) -> list[Source]:
    """The files in a zip archive. Any other input stands for itself."""
    with source.failures():
        if not source.head(4).startswith(ZIP_STARTS):
            return [source]
        from tmotif_cli.formats import archives

        with source.seekable(workspace) as file:
            members = archives.list_members(source.name, file)
    if archives.is_document(members):
        return [source]
    inside, shown = {}, []
    for path in sorted(members, key=lambda path: path.split("/")):
        parts = [part for part in path.split("/") if part not in ("", ".", "..")]
        name, member, partition = "/".join([source.name, *parts]), members[path], source.partition | _partition(parts)
        inside[name] = Source(name, size=member.file_size, partition=partition, archive=source, member=member)
        if not any(map(is_hidden, parts)):
            shown.append(inside[name])

    def read(name: str) -> bytes:
        with inside[name].failures(), inside[name].open() as (stream, _):
            return stream.read()

    live = set(_live(source.name, source.name, [member.name for member in shown], _under(inside), read))
    return [member for member in shown if member.name in live]


def is_hidden(name: str) -> bool:
    if name.startswith("._") or name == _MACOS_FOLDER_ICON:
        return True
    return name.startswith((".", "_")) and "=" not in name


def _partition(parts: Sequence[str]) -> dict[str, str]:
    pairs = (unquote(part).split("=", 1) for part in parts[:-1] if "=" in part)
    return {key: "" if value == "__HIVE_DEFAULT_PARTITION__" else value for key, value in pairs}
