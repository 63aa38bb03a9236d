"""The messages of volery.v1, built from the descriptors that generate.sh compiles.

They live in a pool of their own, so a program can also load its own stubs of the same files, and
they hold no generated code, so every protobuf runtime loads them.

Each `repeated double` field is declared here as `bytes`. The two are the same on the wire, and
NumPy reads and writes bytes with no loop: see `pack` and `unpack`. So is `Batch.ids`: see `_wire`.
"""

from importlib import resources
from typing import Any, TypeAlias

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, timestamp_pb2
from numpy.typing import ArrayLike, NDArray

Message: TypeAlias = Any
Doubles: TypeAlias = NDArray[np.float64]

DOUBLE = np.dtype("<f8")


def pack(values: ArrayLike) -> bytes:
    """Returns numbers as the content of a `repeated double` field, row-major."""
    return np.asarray(values, DOUBLE).tobytes()


def unpack(field: bytes) -> Doubles:
    """Returns a read-only view of a `repeated double` field."""
    return np.frombuffer(field, DOUBLE)


def enum_name(message: Message, field: str) -> str:
    """Returns an enum field as users spell it: "von_neumann" for TOPOLOGY_VON_NEUMANN."""
    number = getattr(message, field)
    choices = enum_choices(message.DESCRIPTOR.fields_by_name[field].enum_type)
    return next((name for name, value in choices.items() if value == number), "unknown")


def enum_choices(enum: Any) -> dict[str, int]:
    """Returns the values of an enum, but for the unspecified one, as users spell them."""
    prefix = enum.values_by_number[0].name.removesuffix("UNSPECIFIED")
    return {v.name.removeprefix(prefix).lower(): v.number for v in enum.values if v.number}


def _load_classes() -> dict[str, Any]:
    compiled = resources.files("volery").joinpath("_descriptors.binpb").read_bytes()
    files = descriptor_pb2.FileDescriptorSet.FromString(compiled).file
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(timestamp_pb2.DESCRIPTOR.serialized_pb)
    for file in files:
        for message in file.message_type:
            for field in message.field:
                is_bulk = field.type == field.TYPE_DOUBLE or message.name == "Batch"
                if field.label == field.LABEL_REPEATED and is_bulk:
                    field.label, field.type = field.LABEL_OPTIONAL, field.TYPE_BYTES
        pool.AddSerializedFile(file.SerializeToString())
    # Old runtimes crash on a field whose class was not made here, so Timestamp's is too.
    names = [timestamp_pb2.DESCRIPTOR.name, *(file.name for file in files)]
    return dict(message_factory.GetMessageClassesForFiles(names, pool))


_CLASSES = _load_classes()


def message_class(name: str) -> Any:
    """Returns the class of the message `volery.v1.<name>`."""
    return _CLASSES[f"volery.v1.{name}"]


Choice = message_class("Choice")
OptimizeRequest = message_class("OptimizeRequest")
OptimizeResponse = message_class("OptimizeResponse")
OptimValues = message_class("OptimValues")
Options = message_class("Options")
Problem = message_class("Problem")
Results = message_class("Results")
Start = message_class("Start")

SERVICE = Start.DESCRIPTOR.file.services_by_name["VoleryService"]
