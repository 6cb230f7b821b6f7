"""Zip archives: what they hold, and the bytes of one member."""

import io
import struct
import zipfile
from contextlib import suppress
from typing import Any, BinaryIO

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.limits import check_unpacked

_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_ENCRYPTED, _UTF8_NAME = 1, 1 << 11
_END_OF_LIST = b"PK\x05\x06"
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_DOCUMENT_PARTS = ("xl/workbook.xml", "[Content_Types].xml", "META-INF/manifest.xml")

Members = dict[str, zipfile.ZipInfo]


def list_members(name: str, file: BinaryIO) -> Members:
    """The files by their paths, in which / parts the folders."""
    if file.read(4) == _END_OF_LIST:
        return {}
    try:
        with zipfile.ZipFile(file) as archive:
            infos = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError) as error:
        raise OSError(f"its list of members is unreadable ({error})") from error
    check_unpacked(name, sum(info.file_size for info in infos), file.seek(0, io.SEEK_END))
    members: Members = {}
    for info in infos:
        path = _name_of(info).replace("\\", "/")
        if path.endswith("/"):
            continue
        if info.flag_bits & _ENCRYPTED:
            raise TmotifError(f"{name} is encrypted; unzip it with its password, and give the directory")
        if info.compress_type not in _METHODS:
            raise TmotifError(f"{name} is packed in an unusual way; unzip it, and give the directory")
        if members.setdefault(path, info) is not info:
            raise TmotifError(f"{name} holds two files named {path}; unzip it, and keep those that are wanted")
    # Python reads only the last of several archives that were joined.
    if infos and min(info.header_offset for info in infos) > 0:
        raise TmotifError(f"{name} seems to be several archives joined into one; give them separately")
    return members


def _name_of(info: zipfile.ZipInfo) -> str:
    """`zip` and macOS write names in UTF-8 without saying so. Others are hardly ever valid as UTF-8."""
    if not info.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):
            return info.filename.encode("cp437").decode()
    return info.filename


def is_document(members: Members) -> bool:
    """Workbooks and other office documents are zip files too."""
    return any(part in members for part in _DOCUMENT_PARTS)


class MemberReader(io.RawIOBase):
    """It takes over the archive's file. A `ZipFile` would read the whole list again for each member."""

    def __init__(self, file: BinaryIO, member: zipfile.ZipInfo) -> None:
        self._file, self._position = file, 0
        file.seek(member.header_offset)
        mark, name_length, extra_length = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size).ljust(_LOCAL_HEADER.size))
        if mark != b"PK\x03\x04":
            raise OSError("it is not where the archive says")
        file.seek(name_length + extra_length, io.SEEK_CUR)
        self._stream = zipfile.ZipExtFile(file, "r", member)

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        try:
            size = self._stream.readinto(buffer)
        except zipfile.BadZipFile as error:
            raise OSError(str(error)) from error
        self._position += size
        return size

    def close(self) -> None:
        self._file.close()
        super().close()
