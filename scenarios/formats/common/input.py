"""A file or standard input, decompressed as it is read and never past the limit on bytes."""

import codecs
import gzip
import io
import lzma
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

from scenarios.formats.common.decoding import marked_encoding
from scenarios.limits import Limits
from simcore.storage.atomic_writes import PathLike
from topology.errors import CoflowlabError, quoted

_CHUNK = 2**20
# zstd can pack 32,000 to 1, and gives all that it can of each piece at once.
_ZSTD_PIECE = 2**10
_MARKS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\0": "xz", b"\x28\xb5\x2f\xfd": "zstd"}
_OPENERS: dict[str, Any] = {"gzip": gzip.open, "xz": lzma.open, "": lambda file: file}
_UNREAD = {b"LZ4Block": "lz4", b"\x04\x22\x4d\x18": "lz4", b"\x82SNAPPY": "snappy"}
_UNREAD |= {b"PK\x03\x04": "zip", b"BZh91AY": "bzip2"}


class CutShortError(CoflowlabError):
    """Compressed data stops before its end."""


class Input:
    """It can be read several times. "-" is standard input, which is kept, as a pipe's data is."""

    def __init__(self, path: PathLike, limits: Limits) -> None:
        self.path, self._limits = path, limits
        self._kept: bytes | None = None

    def read(self) -> bytes:
        """All of it."""
        with self._open() as file:
            is_packed = file.read(8).startswith(tuple(_MARKS))
        if is_packed:  # count first, so that what is past the limit is never held
            for _ in self.chunks():
                pass
        return b"".join(self.chunks())

    def head(self) -> bytes:
        """Its first part, as far as that can be read."""
        head = b""
        with suppress(CutShortError):
            for chunk in self.chunks():
                head += chunk
                if len(head) >= _CHUNK // 16:
                    break
        return head

    def chunks(self) -> Iterator[bytes]:
        """One piece after the other."""
        total = 0
        with self._open() as file:
            for chunk in _unpacked(file):
                total += len(chunk)
                self._limits.check("bytes", total, "at least ")
                yield chunk

    def lines(self, encoding: str | None) -> Iterator[str]:
        """Its text, line by line. The last line is empty if the text ends with a line end."""
        try:
            make = codecs.getincrementaldecoder(encoding or marked_encoding(self.head()) or "utf-8")
        except LookupError:
            raise CoflowlabError(f"unknown encoding {quoted(encoding)}") from None
        decoder = io.IncrementalNewlineDecoder(make("replace"), translate=True)
        begun: list[str] = []
        for chunk in self.chunks():
            *whole, rest = decoder.decode(chunk).split("\n")
            if whole:
                yield "".join([*begun, whole[0]])
                yield from whole[1:]
                begun = []
            begun.append(rest)
        yield from "".join([*begun, decoder.decode(b"", final=True)]).split("\n")

    def _open(self) -> IO[bytes]:
        try:
            if self._kept is None and self.path == "-":
                self._kept = self._all_of(sys.stdin.buffer)
            elif self._kept is None:
                self._limits.check("bytes", os.path.getsize(self.path))
                if os.path.isfile(self.path):
                    return open(self.path, "rb")
                with open(self.path, "rb") as pipe:
                    self._kept = self._all_of(pipe)
        except OSError as error:
            raise CoflowlabError(f"cannot read it: {error.strerror or error}") from None
        return io.BytesIO(self._kept)

    def _all_of(self, pipe: IO[bytes]) -> bytes:
        data = bytearray()
        while chunk := pipe.read(_CHUNK):
            data += chunk
            self._limits.check("bytes", len(data), "at least ")
        return bytes(data)


def _unpacked(file: IO[bytes]) -> Iterator[bytes]:
    start = file.read(8)
    file.seek(0)
    for mark, name in _UNREAD.items():
        if start.startswith(mark):
            raise CoflowlabError(f"it is packed with {name}; unpack it, or use gzip, xz or zstd")
    kind = next((name for mark, name in _MARKS.items() if start.startswith(mark)), "")
    try:
        if kind == "zstd":
            yield from _from_zstd(file)
            return
        stream = _OPENERS[kind](file)
        while chunk := stream.read1(_CHUNK):
            yield chunk
    except EOFError:
        raise CutShortError(f"the {kind} data is damaged or cut short") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        raise CoflowlabError(
            f"the {kind or 'file'} data is damaged or cut short ({error})"
        ) from None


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
