"""Decoding a rank's file: Protocol Buffers messages, each with its length in front.

The field numbers are those of schema/protobuf/et_def.proto in github.com/mlcommons/chakra.
"""

import struct
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from topology.errors import CoflowlabError, quoted

METADATA, SEND, RECEIVE, COLLECTIVE = 1, 5, 6, 7

_VARINT, _EIGHT_BYTES, _COUNTED, _FOUR_BYTES = 0, 1, 2, 5
_LONGEST_VARINT = 10
_ID, _NAME, _TYPE, _CTRL_DEPS, _DATA_DEPS, _START, _DURATION, _INPUTS = range(1, 9)
_ATTRIBUTE, _TRUTH_LIST = 10, 28
_PLAIN_NUMBERS, _SIGNED, _ZIGZAG, _TEXT = (11, 13, 27), (7, 9), (15, 17), (29, 31)
_FIXED = {3: "<d", 5: "<f", 19: "<I", 21: "<Q", 23: "<i", 25: "<q"}
_WANTED = {"comm_type", "comm_size", "comm_src", "comm_dst", "comm_tag"}
_WANTED |= {"pg_name", "num_ops", "is_cpu_op", "stream", "tid", "involved_dim"}
GROUPS_NODE = "process_group:init"


class Node(NamedTuple):
    """Times are in µs. `inputs` is kept only for the node that lists the process groups."""

    id: int
    name: str
    type: int
    ctrl_deps: list[int]
    data_deps: list[int]
    start: int
    duration: int
    attributes: dict[str, Any]
    inputs: str

    @property
    def is_on_cpu(self) -> bool:
        return bool(self.attributes.get("is_cpu_op"))

    def __str__(self) -> str:
        return f"node {self.id} ({quoted(self.name[:50])})"


def begins_a_trace(head: bytes) -> bool:
    """Whether a file begins with global metadata or a node. No text has a node's type."""
    try:
        length, start = _varint(head, 0)
        first = head[start : start + length]
        if _is_metadata(first):
            return b"\x18" in head[start + length :]
        return METADATA <= _node(first).type <= COLLECTIVE
    except CoflowlabError:
        return False


def nodes_in(chunks: Iterable[bytes]) -> Iterator[Node]:
    """The nodes, without the global metadata that newer files begin with."""
    for place, (offset, message) in enumerate(_messages(chunks)):
        try:
            if place or not _is_metadata(message):
                yield _node(message)
        except CoflowlabError as error:
            raise CoflowlabError(f"message {place + 1}, at byte {offset:,}: {error}") from None


def _is_metadata(message: bytes) -> bool:
    return all(number <= 2 and isinstance(value, bytes) for number, value in _fields(message))


def _messages(chunks: Iterable[bytes]) -> Iterator[tuple[int, bytes]]:
    held, passed = bytearray(), 0
    for chunk in chunks:
        held += chunk
        start = 0
        while any(byte < 0x80 for byte in held[start : start + _LONGEST_VARINT]):
            length, body = _varint(held, start)
            if body + length > len(held):
                break
            yield passed + start, bytes(held[body : body + length])
            start = body + length
        del held[:start]
        passed += start
    if held or not passed:
        cause = "the file is damaged or cut short" if held else "the file is empty"
        raise CoflowlabError(f"at byte {passed:,}: {cause}")


def _varint(data: bytes | bytearray, start: int) -> tuple[int, int]:
    value = 0
    for place, byte in enumerate(data[start : start + _LONGEST_VARINT]):
        value |= (byte & 0x7F) << (7 * place)
        if byte < 0x80:
            return value % 2**64, start + place + 1
    raise CoflowlabError("a number has no end")


def _fields(message: bytes) -> Iterator[tuple[int, int | bytes]]:
    start = 0
    while start < len(message):
        key, start = _varint(message, start)
        number, kind = divmod(key, 8)
        if not number or kind not in (_VARINT, _EIGHT_BYTES, _COUNTED, _FOUR_BYTES):
            raise CoflowlabError(f"there is no field {number} of wire type {kind}")
        length = 8 if kind == _EIGHT_BYTES else 4
        if kind in (_VARINT, _COUNTED):
            length, start = _varint(message, start)
        if kind == _VARINT:
            yield number, length
            continue
        if start + length > len(message):
            raise CoflowlabError(f"field {number} runs past the end of its message")
        yield number, message[start : start + length]
        start += length


def _as(kind: type, number: int, value: int | bytes) -> Any:
    if not isinstance(value, kind):
        raise CoflowlabError(f"field {number} has the wrong wire type")
    return value


def _node(message: bytes) -> Node:
    numbers = dict.fromkeys((_ID, _TYPE, _START, _DURATION), 0)
    texts, attributes = {_NAME: b"", _INPUTS: b""}, dict[str, Any]()
    deps: dict[int, list[int]] = {_CTRL_DEPS: [], _DATA_DEPS: []}
    fields = list(_fields(message))
    _refuse_first_schema({number for number, _ in fields})
    for number, value in fields:
        if number in numbers:
            numbers[number] = _as(int, number, value)
        elif number in texts:
            texts[number] = _as(bytes, number, value)
        elif number in deps:
            deps[number] += _repeated(value)
        elif number == _ATTRIBUTE:
            attributes |= _attribute(_as(bytes, number, value))
    name, inputs = texts[_NAME].decode(errors="replace"), b""
    if GROUPS_NODE in name:
        inputs = _as(bytes, 1, dict(_fields(texts[_INPUTS])).get(1, b""))
    id, type, start, duration = numbers.values()
    text = inputs.decode(errors="replace")
    return Node(
        id, name, type, deps[_CTRL_DEPS], deps[_DATA_DEPS], start, duration, attributes, text
    )


def _refuse_first_schema(numbers: set[int]) -> None:
    """It had a field for each attribute, and gave today's numbers other meanings."""
    if max(numbers, default=0) > _ATTRIBUTE and _ATTRIBUTE not in numbers:
        raise CoflowlabError(
            "this node is in Chakra's schema from before October 2023, which we do not read; "
            "convert or generate the trace again with today's Chakra"
        )


def _repeated(data: int | bytes) -> list[int]:
    """The numbers in one entry of a repeated field, packed or not."""
    if isinstance(data, int):
        return [data]
    values, start = [], 0
    while start < len(data):
        value, start = _varint(data, start)
        values.append(value)
    return values


def _attribute(message: bytes) -> dict[str, Any]:
    fields = dict(_fields(message))
    name = _as(bytes, 1, fields.get(1, b"")).decode(errors="replace")
    if name not in _WANTED:
        return {}
    if name == "involved_dim":
        entries = _fields(_as(bytes, _TRUTH_LIST, fields.get(_TRUTH_LIST, b"")))
        return {name: [bool(flag) for _, entry in entries for flag in _repeated(entry)]}
    for number, value in fields.items():
        if number in _PLAIN_NUMBERS:
            return {name: _as(int, number, value)}
        if number in _SIGNED:
            return {name: (_as(int, number, value) + 2**63) % 2**64 - 2**63}
        if number in _ZIGZAG:
            half, odd = divmod(_as(int, number, value), 2)
            return {name: -half - 1 if odd else half}
        if number in _TEXT:
            return {name: _as(bytes, number, value).decode(errors="replace")}
        if number in _FIXED and len(data := _as(bytes, number, value)) == struct.calcsize(
            _FIXED[number]
        ):
            return {name: struct.unpack(_FIXED[number], data)[0]}
    raise CoflowlabError(f"the attribute {name} has no single value")
