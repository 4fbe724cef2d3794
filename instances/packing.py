"""Compressed designs and proofs: gzip or xz, known by the content on reading and by the name on writing."""

import gzip
import io
import lzma
import zlib
from pathlib import Path

from instances.errors import InputError
from instances.files import PathLike

_LEVEL = 2  # of compression. A search saves its proof within a time limit, and the usual levels take far longer
_GZIP = b"\x1f\x8b"
_XZ = b"\xfd7zXZ\x00"
_PART_BYTES = 2**22
_XZ_STREAM_BYTES = 2**19  # a proof packs about twice as fast in streams of this size, and to only 1% more


def unpacked(data: bytes, most_bytes: int) -> bytes:
    """`data` itself, or what it unpacks to, which must be at most `most_bytes`."""
    if not data.startswith((_GZIP, _XZ)):
        return data
    content = bytearray()
    try:
        with (gzip if data.startswith(_GZIP) else lzma).open(io.BytesIO(data)) as stream:
            while len(content) <= most_bytes and (part := stream.read(_PART_BYTES)):
                content += part
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"is compressed, but damaged or cut short: {error}") from None
    if len(content) > most_bytes:
        raise InputError(f"unpacks past the limit of {most_bytes // 2**20} MiB for this kind of file")
    return bytes(content)


def packed_for(path: PathLike, text: str) -> str | bytes:
    """The content for a file of that name. The same text always packs to the same bytes."""
    ending = Path(path).suffix.lower()
    if ending == ".gz":
        return gzip.compress(text.encode(), _LEVEL, mtime=0)
    if ending == ".xz":
        data = text.encode()
        starts = range(0, max(len(data), 1), _XZ_STREAM_BYTES)
        return b"".join(lzma.compress(data[start : start + _XZ_STREAM_BYTES], preset=_LEVEL) for start in starts)
    return text
