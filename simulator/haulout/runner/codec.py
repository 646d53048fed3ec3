"""Results as bytes that are safe to load: JSON for the structure, followed by the arrays' raw contents.

Every result passes through here, saved or not, so one that was read back cannot differ from a fresh one.
"""

import json
import struct
from typing import Any

import numpy as np

_LENGTH = struct.Struct("<Q")


def encode(value: Any) -> bytes:
    """Take None, numbers, text, bytes, numpy arrays, and plain lists, tuples and dicts of these."""
    blocks: list[bytes] = []

    def outline(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            if item.dtype.hasobject or item.dtype.names:
                raise TypeError(f"a result cannot hold an array of type {item.dtype}")
            stored = _narrowed(item)
            blocks.append(stored.tobytes())
            kind = "array" if isinstance(item, np.ndarray) else "scalar"
            return [kind, len(blocks[-1]), stored.dtype.str, item.shape, item.dtype.str]
        if item is None or isinstance(item, bool | int | float | str):
            return item
        if type(item) is bytes:
            blocks.append(item)
            return ["bytes", len(item)]
        if type(item) is dict:
            return ["dict", *(outline(part) for pair in item.items() for part in pair)]
        if type(item) in (list, tuple):
            return [type(item).__name__, *map(outline, item)]
        raise TypeError(f"a result cannot hold a {type(item).__name__}: use dicts, lists, numbers and arrays")

    head = json.dumps(outline(value), separators=(",", ":")).encode()
    encoded = b"".join([_LENGTH.pack(len(head)), head, *blocks])
    blocks.clear()  # `outline` refers to itself, so it would hold them until the next garbage collection
    return encoded


def _narrowed(array: Any) -> Any:
    """Most counts fit a byte or two, which shrinks a journal at far less cost than compression."""
    if array.dtype.kind in "iu" and array.size > 64 and array.min() >= 0:
        return array.astype(np.min_scalar_type(array.max()), copy=False)
    return array


def decode(data: bytes) -> Any:
    position = _LENGTH.size + _LENGTH.unpack_from(data)[0]

    def build(item: Any) -> Any:
        nonlocal position
        if not isinstance(item, list):
            return item
        kind, *rest = item
        if kind in ("list", "tuple", "dict"):
            parts = [build(part) for part in rest]
            if kind == "dict":
                return dict(zip(parts[::2], parts[1::2], strict=True))
            return parts if kind == "list" else tuple(parts)
        block = memoryview(data)[position : position + rest[0]]
        position += rest[0]
        if kind == "bytes":
            return bytes(block)
        array = np.frombuffer(block, rest[1]).astype(rest[3]) if rest[0] else np.zeros(rest[2], rest[1])
        return array.reshape(rest[2]) if kind == "array" else array.reshape(())[()]

    value = build(json.loads(data[_LENGTH.size : position]))
    data = b""  # as in `encode`
    return value
