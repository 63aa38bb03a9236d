"""The directly encoded answers, against what protobuf makes of the protocol's own messages."""

import random

import pytest
from support.stream import message_class
from volery._transport import _proto, _wire

Batch, Request, Results = map(message_class, ("Batch", "OptimizeRequest", "Results"))


@pytest.mark.parametrize("count", [1, 2, 15, 16, 127, 128, 2048, 40_000])
def test_an_answer_is_what_protobuf_would_encode(count):
    draw = random.Random(count)
    ids = [0, *(draw.getrandbits(draw.randint(1, 63)) for _ in range(count - 1))]
    values = [draw.gauss(0, 1) for _ in ids]
    packed = _proto.message_class("Batch").FromString(Batch(ids=ids).SerializeToString()).ids
    assert _wire.unpack_ids(packed) == ids
    assert _wire.pack_ids(ids) == packed
    for more in ({}, {"stopped": ids[-1:], "failures": [{"id": 0, "reason": "é" * count}]}):
        rest = Results(**more).SerializeToString()
        expected = Request(results={"ids": ids, "values": values, **more})
        assert _wire.results_request(packed, _proto.pack(values), rest) == (
            expected.SerializeToString()
        )
