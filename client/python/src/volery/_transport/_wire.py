"""The two fields that every answer has, encoded directly.

Protobuf takes longer to build a message than a cheap objective takes to evaluate its batch. A
batch's ids go back as they came, and since encoded messages merge when they are joined, whatever
else an answer holds can still be left to protobuf.
"""

import functools
from collections.abc import Iterable

from volery._transport import _proto

_LENGTH_DELIMITED = 2
_REQUEST_RESULTS = _proto.OptimizeRequest.RESULTS_FIELD_NUMBER
_IDS = _proto.Results.IDS_FIELD_NUMBER
_VALUES = _proto.Results.VALUES_FIELD_NUMBER


def pack_ids(ids: Iterable[int]) -> bytes:
    """Returns ids, none of which is negative, as the content of `Batch.ids`."""
    return b"".join(map(_varint, ids))


def unpack_ids(field: bytes) -> list[int]:
    ids: list[int] = _proto.Results.FromString(_key(_IDS, len(field)) + field).ids[:]
    return ids


def results_request(ids: bytes, values: bytes, rest: bytes) -> bytes:
    """Returns an `OptimizeRequest` of packed ids and values, and `rest`, an encoded `Results`."""
    before_ids, before_values = _keys(len(ids), len(values), len(rest))
    return b"".join((before_ids, ids, before_values, values, rest))


@functools.lru_cache(maxsize=1024)
def _keys(id_bytes: int, value_bytes: int, other_bytes: int) -> tuple[bytes, bytes]:
    ids, values = _key(_IDS, id_bytes), _key(_VALUES, value_bytes)
    size = len(ids) + id_bytes + len(values) + value_bytes + other_bytes
    return _key(_REQUEST_RESULTS, size) + ids, values


def _key(number: int, size: int) -> bytes:
    return _varint(number << 3 | _LENGTH_DELIMITED) + _varint(size)


def _varint(number: int) -> bytes:
    encoded = bytearray()
    while number > 0x7F:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    encoded.append(number)
    return bytes(encoded)
