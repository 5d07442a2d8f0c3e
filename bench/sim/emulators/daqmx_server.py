"""An emulated device behind NI's gRPC device server."""

import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, ClassVar

import grpc
from nidaqmx._stubs import nidaqmx_pb2 as ni
from nidaqmx.error_codes import DAQmxErrors

from vitalbench.sim.emulators.base import HOST, Emulator
from vitalbench.sim.emulators.daq_hardware import DaqHardware
from vitalbench.sim.emulators.daqmx_calls import DaqmxCalls
from vitalbench.sim.emulators.daqmx_device import DEVICE, DaqmxDevice, Refusal
from vitalbench.sim.world import World
from vitalbench.waveform import Array


def _read_array_field(volts: Array) -> bytes:
    """Field 2 as packed doubles. Protobuf would copy them one by one, ten times as slowly."""
    data, head = volts.astype("<f8", copy=False).tobytes(), bytearray(b"\x12")
    size = len(data)
    while size > 0x7F:
        head.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes(head) + bytes([size]) + data


class DaqmxEmulator(Emulator):
    """A fault's `on` is matched against the name of the call, such as `StartTask`."""

    faults: ClassVar[tuple[str, ...]] = (
        "overrun",
        "underflow",
        "stalled_call",
        "dropped_connection",
        "overload",
        "driver_error",
        "self_test",
    )
    hardware: DaqHardware

    def __init__(self, name: str, world: World, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(name, world, options)
        self.device = DaqmxDevice(self, self.hardware)
        self._calls = DaqmxCalls(self, self.device)

    def start(self) -> str:
        handlers = {
            call: grpc.unary_unary_rpc_method_handler(
                partial(self._answer, call), getattr(ni, f"{call}Request").FromString
            )
            for call in vars(DaqmxCalls)
            if call[0].isupper()
        }
        service = ni.DESCRIPTOR.services_by_name["NiDAQmx"].full_name
        self._workers = ThreadPoolExecutor(16, self.name)
        self._server = grpc.server(
            self._workers,
            [grpc.method_handlers_generic_handler(service, handlers)],
            options=[("grpc.max_receive_message_length", -1), ("grpc.so_reuseport", 0)],
        )
        port = self._server.add_insecure_port(f"{HOST}:0")
        self._server.start()
        return f"grpc://{HOST}:{port}/{DEVICE}"

    def stop(self) -> None:
        self._server.stop(0.1).wait()  # With no grace, a client that is still connected logs it.
        self._workers.shutdown(wait=False)

    def _answer(self, call: str, request: Any, context: Any) -> bytes:
        self.log.append(call)
        if self.strikes("dropped_connection", call):
            context.abort(grpc.StatusCode.UNAVAILABLE, "Socket closed")
        if self.strikes("stalled_call", call):
            ended = threading.Event()
            if context.add_callback(ended.set):
                ended.wait()
            return b""
        try:
            # Asking for the driver's version does not touch the device.
            if "SystemInfo" not in call and self.strikes("driver_error", call):
                raise Refusal(DAQmxErrors.DEV_CANNOT_BE_ACCESSED)
            with self._calls.lock:
                fields = getattr(self._calls, call)(request) or {}
        except Refusal as refusal:
            context.set_trailing_metadata([("ni-error", str(refusal.code.value))])
            context.abort(grpc.StatusCode.UNKNOWN, str(refusal))
        samples = _read_array_field(fields.pop("read_array")) if "read_array" in fields else b""
        return bytes(getattr(ni, f"{call}Response")(**fields).SerializeToString()) + samples
