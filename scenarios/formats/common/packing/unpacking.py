"""Telling how a file is packed, and unpacking it piece by piece."""

import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from typing import IO

from scenarios.formats.common.packing import spark_codecs
from topology.errors import CoflowlabError

CHUNK = 2**20
# zstd can pack 32,000 to 1, and gives all that it can of each piece at once.
_ZSTD_PIECE = 2**10
_MARKS = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    spark_codecs.LZ4_MARK: "lz4",
    spark_codecs.SNAPPY_MARK: "snappy",
    spark_codecs.LZF_PLAIN: "lzf",
    spark_codecs.LZF_PACKED: "lzf",
    b"\x04\x22\x4d\x18": "the lz4 tool",
    b"PK\x03\x04": "zip",
    b"BZh91AY": "bzip2",
}


class CutShortError(CoflowlabError):
    """Compressed data stops before its end."""


def packing_of(file: IO[bytes]) -> str:
    """The name of what the file is packed with, or nothing."""
    start = file.read(8)
    file.seek(0)
    return next((name for mark, name in _MARKS.items() if start.startswith(mark)), "")


def unpacked(file: IO[bytes]) -> Iterator[bytes]:
    """A file's content, in pieces that are small whatever the file claims."""
    kind = packing_of(file)
    if kind not in _UNPACKERS:
        raise CoflowlabError(f"it is packed with {kind}; unpack it, or use gzip, xz or zstd")
    try:
        yield from _UNPACKERS[kind](file)
    except EOFError:
        raise CutShortError(f"the {kind} data is damaged or cut short") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        raise CoflowlabError(
            f"the {kind or 'file'} data is damaged or cut short ({error})"
        ) from None


def _pieces(read: Callable[[int], bytes]) -> Iterator[bytes]:
    while chunk := read(CHUNK):
        yield chunk


def _from_xz(file: IO[bytes]) -> Iterator[bytes]:
    with lzma.LZMAFile(file) as unpacking:
        yield from _pieces(unpacking.read1)


def _from_zstd(file: IO[bytes]) -> Iterator[bytes]:
    """Frame by frame, since the library's own reader takes a cut frame for the end."""
    import zstandard

    frame = None
    while piece := file.read(_ZSTD_PIECE):
        while piece:
            frame = frame or zstandard.ZstdDecompressor().decompressobj()
            try:
                yield frame.decompress(piece)
            except zstandard.ZstdError as error:
                raise OSError(error) from None
            piece, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
    if frame:
        raise EOFError


_UNPACKERS: dict[str, Callable[[IO[bytes]], Iterator[bytes]]] = {
    "": lambda file: _pieces(file.read),
    "gzip": lambda file: _pieces(gzip.GzipFile(fileobj=file).read1),
    "xz": _from_xz,
    "zstd": _from_zstd,
    "lz4": spark_codecs.from_lz4,
    "snappy": spark_codecs.from_snappy,
    "lzf": spark_codecs.from_lzf,
}
