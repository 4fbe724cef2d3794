"""From a path or standard input to rows of text, whatever the container and format."""

import gzip
import hashlib
import io
import lzma
import os
import re
import struct
import sys
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from instances import limits
from instances.documents import choice, marked_encoding
from instances.errors import InputError
from instances.files import PathLike
from instances.reading.formats import delimited, structured
from instances.reading.formats.rows import FileRows
from instances.reading.formats.workbooks import workbook_rows
from instances.reading.options import Reading

ReadProgress = Callable[[int, int | None], None]
"""Told the bytes read so far, and their total if it is known."""

_HEAD = 2**18  # the bytes from which the format and the encoding are told
_PART = 2**22
_BUFFER = 2**20
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP = b"\x1f\x8b"
_PARQUET = b"PAR1"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml": "xlsx", "content.xml": "ods"}
_WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
_MARKUP = re.compile(r"(?i)\s*(<(\?xml|!doctype|!--|html|head|meta|body|div|style|table|workbook)|MIME-Version:)")
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError, OverflowError)
_REFUSED = (OSError, NotImplementedError, RuntimeError)  # the last two are zipfile's, for methods and passwords
_NOT_DATA = (".html", ".htm", ".md", ".pdf", ".ds_store", "/")
_FOREIGN = {
    b"%PDF": "a PDF",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"BZh9": "a bzip2 file",
    b"\xfd7zXZ": "an xz file",
    b"\x93NUMPY": "a NumPy file",
}


class _Metered(io.RawIOBase):
    """A stream that starts again with `head`, and shows `watch` the size and content of all that passes."""

    def __init__(self, head: bytes, stream: IO[bytes], watch: Callable[[int, bytes], None]) -> None:
        self._head = io.BytesIO(head)
        self._stream = stream
        self._watch = watch
        self._passed = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._head.read(len(buffer)) or self._stream.read(len(buffer))
        buffer[: len(data)] = data
        self._passed += len(data)
        self._watch(self._passed, data)
        return len(data)


def require_sane_unpacking(unpacked: int, packed: int) -> None:
    """Refuse an archive that unpacks to too much."""
    if unpacked > min(limits.UNPACKED_BYTES, max(limits.UNPACK_FREE_BYTES, limits.UNPACK_RATIO * packed)):
        raise InputError(
            f"it unpacks past the limit: {limits.UNPACKED_BYTES // 2**30} GiB, "
            f"or {limits.UNPACK_RATIO} times its own size"
        )


def whole_content(stream: IO[bytes]) -> bytes:
    """All of a stream, for a format that cannot be read piece by piece."""
    parts = []
    size = 0
    while part := stream.read(_PART):
        parts.append(part)
        if (size := size + len(part)) > limits.WHOLE_BYTES:
            raise InputError(f"it is past the limit of {limits.WHOLE_BYTES // 2**20} MiB for this format; use CSV")
    return b"".join(parts)


def _member(archive: zipfile.ZipFile, wanted: str | None) -> zipfile.ZipInfo:
    names = [name for name in archive.namelist() if not name.lower().endswith(_NOT_DATA) and "__MACOSX" not in name]
    if wanted is not None and (len(names) != 1 or not names[0].lower().endswith(_WORKBOOK_ENDINGS)):
        spelled = {unicodedata.normalize("NFC", name): name for name in archive.namelist()}  # macOS parts accents
        return archive.getinfo(spelled[choice(unicodedata.normalize("NFC", wanted), spelled, "member")])
    names = [name for name in names if not os.path.basename(name).lower().startswith(("readme", "licen"))] or names
    if len(names) != 1:
        raise InputError(f"the zip holds {len(names)} data files ({', '.join(names[:10])}); pick one with --member")
    return archive.getinfo(names[0])


def _rows(
    stream: IO[bytes], size: int | None, options: Reading, progress: ReadProgress, stack: ExitStack, depth: int = 0
) -> FileRows:
    """Recognise the format by its first bytes, never by its name."""
    head = stream.read(_HEAD)
    if depth > 2:
        raise InputError("archives are nested past the limit of 2")
    for magic, kind in _FOREIGN.items():
        if head.startswith(magic):
            raise InputError(f"it is {kind}; save it as CSV, xlsx, Parquet, zip or gzip")
    if head.startswith((*_ZIP, _PARQUET, _OLD_EXCEL)):  # these are read from their end, so they must be able to seek
        if depth or not stream.seekable():
            stream = io.BytesIO(head + whole_content(stream))
        stream.seek(0)
        if head.startswith(_PARQUET):
            from instances.reading.formats.parquet import parquet_rows

            return parquet_rows(stream)
        if head.startswith(_OLD_EXCEL):
            return workbook_rows(io.BytesIO(whole_content(stream)), options.member, stack, "xls")
        archive = stack.enter_context(zipfile.ZipFile(stream))
        if kinds := [kind for part, kind in _WORKBOOK_PARTS.items() if part in archive.namelist()]:
            parts = archive.infolist()
            require_sane_unpacking(sum(part.file_size for part in parts), sum(part.compress_size for part in parts))
            return workbook_rows(stream, options.member, stack, kinds[0])
        if "xl/workbook.bin" in archive.namelist():
            raise InputError("it is a binary Excel workbook; save it as CSV or xlsx")
        member = _member(archive, options.member)
        require_sane_unpacking(member.file_size, member.compress_size)
        rows = _rows(stack.enter_context(archive.open(member)), member.file_size, options, progress, stack, depth + 1)
        rows.notes.insert(0, f"from {member.filename}")
        return rows

    passed = 0

    def watch(count: int, _: bytes) -> None:
        nonlocal passed
        passed = count
        if count > limits.DATA_BYTES:
            raise InputError(f"it is past the limit of {limits.DATA_BYTES // 2**30} GiB")
        progress(count, size)

    stream = io.BufferedReader(_Metered(head, stream, watch), _BUFFER)
    if head.startswith(_GZIP):
        unpacked = _Metered(b"", gzip.GzipFile(fileobj=stream), lambda count, _: require_sane_unpacking(count, passed))  # type: ignore[arg-type]
        return _rows(io.BufferedReader(unpacked), None, options, lambda *_: None, stack, depth + 1)
    encoding = options.encoding or marked_encoding(head)
    if encoding is None and b"\0" in head:
        raise InputError("it is not text, nor a workbook, Parquet, zip or gzip")
    text = delimited.decoded(stream, head, encoding)
    if _MARKUP.match(text.head):
        raise InputError(
            "it is HTML or XML, whatever its name says; open it in a spreadsheet, and save it as CSV or xlsx"
        )
    if structured.looks_like_json(text.head):
        return structured.json_rows(text.lines, options.column)
    return delimited.delimited_rows(text, options)


@contextmanager
def open_rows(
    path: PathLike, options: Reading, progress: ReadProgress | None
) -> Iterator[tuple[FileRows, Callable[[], str]]]:
    """The rows of a file, or of standard input for "-"; and a way to get its SHA-256 once they are read."""
    with ExitStack() as stack:
        digest = hashlib.sha256()
        try:
            if str(path) == "-" and sys.stdin is None:
                raise InputError("cannot read: it is closed")
            stream: IO[bytes] = sys.stdin.buffer if str(path) == "-" else stack.enter_context(_opened(path))
            size = os.fstat(stream.fileno()).st_size if str(path) != "-" and stream.seekable() else None
            if size is None:
                stream = io.BufferedReader(_Metered(b"", stream, lambda _, data: digest.update(data)))
            elif size > limits.DATA_BYTES:
                raise InputError(f"it is past the limit of {limits.DATA_BYTES // 2**30} GiB")

            def sha256() -> str:
                if size is None:
                    return digest.hexdigest()
                stream.seek(0)
                return hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]

            yield _rows(stream, size, options, progress or (lambda *_: None), stack), sha256
        except (*_DAMAGED, *_REFUSED) as error:
            raise InputError(f"cannot read: {getattr(error, 'strerror', None) or error}") from None
        except UnicodeError as error:
            raise InputError(f"cannot be decoded ({error}); name its encoding with --encoding") from None


def _opened(path: PathLike) -> IO[bytes]:
    if "\0" in str(path):
        raise InputError("is not a file name")
    return open(path, "rb")
