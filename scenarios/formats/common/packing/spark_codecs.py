"""The block formats of the Java libraries that Spark packs its logs with.

They are those of lz4-java, snappy-java and compress-lzf; the `lz4` and `snzip` tools write others.
Each function raises EOFError if the data stops short, and OSError if it is damaged.
"""

import struct
from collections.abc import Iterator
from typing import IO

LZ4_MARK, SNAPPY_MARK, LZF_PLAIN, LZF_PACKED = b"LZ4Block", b"\x82SNAPPY\0", b"ZV\0", b"ZV\1"

_LARGEST_BLOCK = 2**25  # lz4-java's limit. Spark's blocks have 32 KiB.
_LZ4_HEADER = struct.Struct("<8sBIII")
_LZ4_PLAIN = 0x10
_LZ4_SEED, _LZ4_CHECKED_BITS = 0x9747B28C, 2**28 - 1
_SNAPPY_HEADER_SIZE = 16


def from_lz4(file: IO[bytes]) -> Iterator[bytes]:
    """Each block has a checksum, and an empty one ends a stream."""
    import cramjam
    import xxhash

    has_ended = False
    while start := file.read(1):
        header = start + _exactly(file, _LZ4_HEADER.size - 1)
        mark, method, packed_size, size, checksum = _LZ4_HEADER.unpack(header)
        if mark != LZ4_MARK:
            raise OSError("a block has no header")
        block = _exactly(file, packed_size)
        if method & 0xF0 != _LZ4_PLAIN:
            try:
                block = bytes(cramjam.lz4.decompress_block(block, output_len=_checked(size)))
            except cramjam.DecompressionError as error:
                raise OSError(error) from None
        if size and xxhash.xxh32_intdigest(block, _LZ4_SEED) & _LZ4_CHECKED_BITS != checksum:
            raise OSError("a block's checksum is wrong")
        has_ended = not size
        yield block
    if not has_ended:
        raise EOFError


def from_snappy(file: IO[bytes]) -> Iterator[bytes]:
    """Each block has its length in front. Another stream's header may stand there instead."""
    import cramjam

    while start := file.read(1):
        length = start + _exactly(file, 3)
        if SNAPPY_MARK.startswith(length):
            _exactly(file, _SNAPPY_HEADER_SIZE - len(length))
            continue
        block = _exactly(file, int.from_bytes(length))
        try:
            _checked(cramjam.snappy.decompress_raw_len(block))
            yield bytes(cramjam.snappy.decompress_raw(block))
        except cramjam.DecompressionError as error:
            raise OSError(error) from None


def from_lzf(file: IO[bytes]) -> Iterator[bytes]:
    """Each block has its length in front and, if it is packed, its length when unpacked."""
    import lzf

    while start := file.read(1):
        mark, length = start + _exactly(file, 2), int.from_bytes(_exactly(file, 2))
        if mark == LZF_PLAIN:
            yield _exactly(file, length)
            continue
        if mark != LZF_PACKED or not length:
            raise OSError("a block has no header")
        size = int.from_bytes(_exactly(file, 2))
        try:
            block = lzf.decompress(_exactly(file, length), size)
        except ValueError as error:
            raise OSError(error) from None
        if block is None or len(block) != size:
            raise OSError("a block has not the length that it states")
        yield block


def _exactly(file: IO[bytes], size: int) -> bytes:
    data = file.read(_checked(size))
    if len(data) < size:
        raise EOFError
    return data


def _checked(size: int) -> int:
    if size > _LARGEST_BLOCK:
        raise OSError(f"a block claims to have {size:,} bytes")
    return size
