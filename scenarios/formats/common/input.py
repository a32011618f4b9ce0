"""A file or standard input, decompressed as it is read and never past the limit on bytes."""

import codecs
import io
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from scenarios.formats.common.decoding import marked_encoding
from scenarios.formats.common.packing.unpacking import CHUNK, CutShortError, packing_of, unpacked
from scenarios.limits import Limits
from simcore.storage.atomic_writes import PathLike
from topology.errors import CoflowlabError, quoted


class Input:
    """It can be read several times. "-" is standard input, which is kept, as a pipe's data is."""

    def __init__(self, path: PathLike, limits: Limits) -> None:
        self.path, self._limits = path, limits
        self._kept: bytes | None = None

    def read(self) -> bytes:
        """All of it."""
        with self._open() as file:
            is_packed = bool(packing_of(file))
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
                if len(head) >= CHUNK // 16:
                    break
        return head

    def chunks(self) -> Iterator[bytes]:
        """One piece after the other."""
        total = 0
        with self._open() as file:
            for chunk in unpacked(file):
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
        while chunk := pipe.read(CHUNK):
            data += chunk
            self._limits.check("bytes", len(data), "at least ")
        return bytes(data)
