"""The way to one NI-DAQmx device: through the local driver, or NI's gRPC device server."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from vitalbench.errors import InputError, InstrumentError
from vitalbench.instruments.driver import Connection

SERVER_PORT = 31763
SLOWEST_SAMPLES_PER_S = 200e3
"""A long transfer is given the time that it would take at this rate, on top of the timeout."""

INVALID_TASK = -200088
RESERVED = -50103

_RESOURCE = re.compile(
    r"(grpc://(?P<host>[\w.-]+|\[[0-9a-f:]+\])(:(?P<port>\d{1,5}))?/)?(?P<device>\w[\w-]*)",
    re.ASCII | re.IGNORECASE,
)
_OVERRUN = "Lower the sample rate, and give it a USB port of its own, without a hub."
_UNPLUGGED = "Check its USB cable, and that the computer does not suspend the port."
_REMEDIES = {
    RESERVED: "Close the other program that uses it, such as a test panel of NI MAX.",
    -200220: "Check its USB cable, and that `resource` has the name that NI MAX shows.",
    -200020: "Unplug its inputs and outputs and try again. If it still fails, have it repaired.",
    **dict.fromkeys((-200279, -200361, -200621, -200016, -200018), _OVERRUN),
    **dict.fromkeys((-200284, -201003, -88705, -88709, -50405), _UNPLUGGED),
}


class _TimedChannel:
    """A gRPC channel that puts a deadline on every call, which nidaqmx does not.

    It binds a method only when that is called: nidaqmx asks for hundreds with each new task.
    """

    def __init__(self, address: str) -> None:
        self.timeout_s = 0.0
        self.failure: Exception | None = None
        self._address = address
        self._channel: Any = None
        self._methods: dict[str, Callable[..., Any]] = {}

    def unary_unary(self, method: str, **codecs: Any) -> Callable[..., Any]:
        if method not in self._methods:  # new ones each time keep the garbage collector busy
            self._methods[method] = partial(self._call, method, codecs)
        return self._methods[method]

    def unary_stream(self, method: str, **codecs: Any) -> None:
        """Events are not used."""

    def _call(self, method: str, codecs: dict[str, Any], request: Any, metadata: Any = None) -> Any:
        import grpc

        if self.failure:  # nidaqmx swallows some, and would wait a second time
            raise self.failure
        if self._channel is None:
            options = {
                "grpc.max_receive_message_length": -1,
                "grpc.enable_http_proxy": 0,
                "grpc.use_local_subchannel_pool": 1,  # or it inherits the last one's back-off
            }
            self._channel = grpc.insecure_channel(self._address, list(options.items()))
        call = self._channel.unary_unary(method, **codecs)
        try:
            return call(request, metadata=metadata, timeout=self.timeout_s)
        except grpc.RpcError as error:
            if error.code() in (grpc.StatusCode.DEADLINE_EXCEEDED, grpc.StatusCode.UNAVAILABLE):
                self.failure = error
                self.close()
            raise

    def close(self) -> None:
        channel, self._channel = self._channel, None
        if channel is not None:
            channel.close()


class DaqmxLink:
    """Tasks have fixed names: a server keeps those of a killed process, and so they are found."""

    def __init__(self, connection: Connection) -> None:
        match = _RESOURCE.fullmatch(connection.resource)
        if not match or not 0 < (port := int(match["port"] or SERVER_PORT)) < 65536:
            raise InputError(
                f"resource: got {connection.resource!r}. Give the device's name, like 'Dev1', "
                f"or its place on a server, like 'grpc://192.0.2.10:{SERVER_PORT}/Dev1'."
            )
        self.name = connection.name
        self.device_name = match["device"]
        self._resource, self._timeout_s = connection.resource, connection.timeout_s
        self._channel = _TimedChannel(f"{match['host']}:{port}") if match["host"] else None
        self._tasks: dict[str, Any] = {}
        self._known_clear: set[str] = set()

    def _options(self, session: str = "") -> Any:
        import nidaqmx

        return self._channel and nidaqmx.GrpcSessionOptions(self._channel, session)

    def device(self) -> Any:
        import nidaqmx.system

        return nidaqmx.system.Device(self.device_name, grpc_options=self._options())

    def _attach(self, job: str) -> Any:
        import nidaqmx

        name = f"vitalbench-{self.device_name.lower()}-{job}"
        return nidaqmx.Task(name, grpc_options=self._options(name))

    def new_task(self, job: str) -> Any:
        """An empty task, in place of the last one that had this job."""
        self.clear(job)
        self._known_clear.discard(job)
        self._tasks[job] = self._attach(job)
        return self._tasks[job]

    def clear(self, job: str) -> None:
        """Stop and release the task that has this job, whichever process made it."""
        import nidaqmx

        task = self._tasks.pop(job, None)
        if task is None and self._channel and job not in self._known_clear:
            task = self._attach(job)
        try:
            if task is not None:
                task.close()
        except nidaqmx.DaqError as error:
            if error.error_code != INVALID_TASK:
                raise
        self._known_clear.add(job)

    def check(self, job: str) -> None:
        """Raise the error, if any, that has stopped the task with this job."""
        if job in self._tasks:
            self._tasks[job].is_task_done()

    def forget(self) -> None:
        """Take nothing for granted about which tasks exist."""
        self._known_clear.clear()

    def close(self) -> None:
        try:
            with self.doing("clear tasks"):
                for job in list(self._tasks):
                    self.clear(job)
        except InstrumentError:
            pass  # the next `make_safe` finds them by name
        finally:
            self._tasks.clear()
            self.forget()
            if self._channel:
                self._channel.close()

    @contextmanager
    def doing(self, command: str, samples: int = 0, takes_s: float = 0.0) -> Iterator[None]:
        """Bound each call in time, and explain whatever goes wrong."""
        from nidaqmx import errors

        timeout_s = self._timeout_s + takes_s + samples / SLOWEST_SAMPLES_PER_S
        if self._channel:
            self._channel.timeout_s, self._channel.failure = timeout_s, None
        try:
            yield
        except errors.DaqError as error:
            problem = f"reported {error.error_code}: {str(error).strip().splitlines()[0][:200]}"
            remedy = _REMEDIES.get(error.error_code, "Look the code up in the NI-DAQmx help.")
            raise InstrumentError(self.name, command, problem, remedy) from error
        except errors.RpcError as error:
            if error.rpc_code.name == "DEADLINE_EXCEEDED":
                problem = f"gave no reply within {timeout_s:.3g} s"
                remedy = (
                    "Check its cable and its server, or raise its `timeout` in the station file."
                )
            elif error.rpc_code.name == "UNAVAILABLE":
                problem = f"cannot be reached at {self._resource}"
                remedy = "Check that NI's gRPC device server runs there, and the network to it."
            else:
                problem = f"its server failed with {error.rpc_code.name}: {error.description}"
                remedy = "Check that `resource` names a current NI gRPC device server."
            raise InstrumentError(self.name, command, problem, remedy) from error
        except errors.Error as error:
            problem = f"NI-DAQmx cannot be used on this computer: {str(error).split('. ')[0]}"
            remedy = "Install NI-DAQmx, or give a `resource` like 'grpc://192.0.2.10/Dev1'."
            raise InstrumentError(self.name, command, problem, remedy) from error
