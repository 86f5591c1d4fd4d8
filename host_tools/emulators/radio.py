"""Runs `easeye` with an emulator in place of the Bluetooth radio.

    python -m host_tools.emulators.radio PORT run --eeg ble:

Only the lowest layer is replaced: the RFCOMM socket, and bleak's back end.
"""

import asyncio
import json
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import bleak
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection

from agent.cli.main import main
from agent.sources import ble_records, rfcomm
from agent.sources.base import LOOPBACK


def _scanner(port: int) -> type:
    class Scanner(BaseBleakScanner):
        def __init__(self, callback: Any, uuids: Any, *_: Any, **__: Any) -> None:
            super().__init__(callback, uuids)

        async def start(self) -> None:
            self._task = asyncio.create_task(self._scan())

        async def stop(self) -> None:
            self._task.cancel()

        async def _scan(self) -> None:
            while True:
                with suppress(OSError, ValueError):
                    reader, writer = await asyncio.open_connection(LOOPBACK, port)
                    try:
                        mac, name, _ = json.loads(await reader.readline())
                    finally:
                        writer.close()
                    seen = AdvertisementData(name, {}, {}, [], None, -60, ())
                    device = self.create_or_update_device(mac, mac, name, None, seen)
                    self.call_detection_callbacks(device, seen)
                await asyncio.sleep(0.2)

    return Scanner


def _client(port: int) -> type:
    class Client:
        def __init__(self, _: Any, disconnected_callback: Callable[[], None], **__: Any) -> None:
            self._on_gone, self.is_connected = disconnected_callback, False
            self._subscribers: dict[str, Callable[[bytearray], None]] = {}
            self.services = BleakGATTServiceCollection()

        async def connect(self, *_: Any, **__: Any) -> None:
            reader, self._writer = await asyncio.open_connection(LOOPBACK, port)
            service = BleakGATTService(None, 0, ble_records.SERVICE)
            for handle, uuid in enumerate(json.loads(await reader.readline())[2], 1):
                if handle == 1:
                    self.services.add_service(service)
                part = BleakGATTCharacteristic(None, handle, uuid, ["notify"], lambda: 20, service)
                self.services.add_characteristic(part)
            self._task, self.is_connected = asyncio.create_task(self._listen(reader)), True

        async def disconnect(self) -> None:
            self._task.cancel()
            self._writer.close()

        async def start_notify(self, part: Any, callback: Any, **_: Any) -> None:
            self._subscribers[part.uuid] = callback
            self._writer.write(f"subscribe {part.uuid}\n".encode())

        async def write_gatt_char(self, part: Any, data: bytes, _: bool) -> None:
            self._writer.write(f"write {part.uuid} {data.hex()}\n".encode())

        async def _listen(self, reader: asyncio.StreamReader) -> None:
            with suppress(OSError, ValueError, KeyError):
                async for line in reader:
                    _, uuid, record = line.decode().split(" ")
                    self._subscribers[uuid](bytearray.fromhex(record))
            self.is_connected = False
            self._on_gone()

    return Client


def replacements(port: int) -> list[tuple[object, str, object]]:
    """Each attribute to set, with its owner and its new value."""

    class Socket(socket.socket):
        def connect_ex(self, _: Any) -> int:
            return super().connect_ex((LOOPBACK, port))

    return [
        (rfcomm, "bluetooth_socket", Socket),
        (bleak, "get_platform_scanner_backend_type", lambda: (_scanner(port), "emulated")),
        (bleak, "get_platform_client_backend_type", lambda: (_client(port), "emulated")),
    ]


if __name__ == "__main__":
    if len(sys.argv) < 3 or not sys.argv[1].isdecimal():
        sys.exit(__doc__)
    for owner, name, value in replacements(int(sys.argv[1])):
        setattr(owner, name, value)
    sys.exit(main(sys.argv[2:]))
