"""A bare client with gRPC's default settings, to test the protocol itself."""

import contextlib
import functools
import queue
import subprocess

import grpc
import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from support.server import ROOT


@functools.cache
def _service(released):
    """The service as it is, or as the first release had it."""
    source = f"--descriptor_set_in={ROOT}/proto/released.binpb" if released else f"-I{ROOT}/proto"
    command = ["protoc", source, "--include_imports", "-o/dev/stdout"]
    compiled = subprocess.check_output([*command, "volery/v1/service.proto"])
    pool = descriptor_pool.DescriptorPool()
    for file in descriptor_pb2.FileDescriptorSet.FromString(compiled).file:
        pool.Add(file)
    return pool.FindServiceByName("volery.v1.VoleryService")


def message_class(name):
    pool = _service(False).file.pool
    return message_factory.GetMessageClass(pool.FindMessageTypeByName(f"volery.v1.{name}"))


def connect(address, credentials=None):
    options = [("grpc.enable_http_proxy", 0)]
    if credentials:
        return grpc.secure_channel(address, credentials, options)
    return grpc.insecure_channel(address, options)


def bind(channel, name, kind="unary_unary", released=False):
    """Returns a method whose requests are dicts, or bytes to send as they are."""
    method = _service(released).methods_by_name[name]
    request = message_factory.GetMessageClass(method.input_type)
    return getattr(channel, kind)(
        f"/{method.containing_service.full_name}/{name}",
        lambda sent: sent if isinstance(sent, bytes) else request(**sent).SerializeToString(),
        message_factory.GetMessageClass(method.output_type).FromString,
    )


def call(address, name, **request):
    with connect(address) as channel:
        return bind(channel, name)(request, timeout=120)


def refusal(function, *arguments, **keywords):
    """Returns the name of the code and the message with which a call fails."""
    try:
        function(*arguments, **keywords)
    except grpc.RpcError as error:
        return error.code().name, error.details()
    raise AssertionError("the call succeeded")


def points_of(batch):
    return np.array(batch.points).reshape(len(batch.ids), -1)


def sphere(points):
    return (points**2).sum(axis=1)


class Stream:
    """One Optimize call. Messages are given as keywords of OptimizeRequest."""

    def __init__(self, address, released=False, **start):
        self._requests = queue.SimpleQueue()
        self.channel = connect(address)
        optimize = bind(self.channel, "Optimize", "stream_stream", released)
        self.call = optimize(iter(self._requests.get, None), timeout=300)
        self.call.add_done_callback(lambda _: self._requests.put(None))
        if start:
            self.send(start=start)

    def send(self, raw=None, **message):
        self._requests.put(message if raw is None else raw)

    def next(self, field):
        """Skips to the next message that has the field, and returns the field."""
        return next(getattr(m, field) for m in self.call if m.HasField(field))

    def answer(self, batch, objective=sphere):
        self.send(results={"ids": batch.ids, "values": objective(points_of(batch))})

    def finish(self, objective=sphere):
        """Answers every batch. Returns the result and all progress."""
        result, progress = None, []
        for message in self.call:
            if message.HasField("optim_values"):
                progress.append(message.optim_values)
            if message.HasField("batch"):
                self.answer(message.batch, objective)
            if message.HasField("result"):
                result = message.result
        return result, progress

    def leave(self):
        self._requests.put(None)
        list(self.call)

    def error(self):
        """Waits for the end, and returns its code's name and its message."""
        with contextlib.suppress(grpc.RpcError):
            list(self.call)
        return self.call.code().name, self.call.details()
