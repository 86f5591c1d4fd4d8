"""`ble:[MAC]`: a MindWave Mobile 2, or a ThinkGear module behind a BLE UART."""

import asyncio
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from . import ble_records as mobile2
from .base import SourceError, Stream
from .byte_link import ByteLink
from .coroutines import batches

UARTS = (
    "0000ffe1-0000-1000-8000-00805f9b34fb",
    "6e400003-b5a3-f393-e0a9-e50e24dcca9e",
    "49535343-1e4d-4bd9-ba61-23c647249616",
)
_NAMES = ("mindwave", "sichiray", "brainlink")
_SCAN_S = 10.0


class Ble(ByteLink):
    connect_s = 30.0

    def __init__(self, mac: str) -> None:
        super().__init__()
        self._mac = mac.lower()

    def stream(self) -> Stream:
        records, before = mobile2.Mobile2Parser(), self.bad_packets
        self._decoder.restart()
        with closing(batches(self._drive)) as arrivals:
            for batch in arrivals:
                for uuid, data in batch:
                    if uuid == mobile2.RAW:
                        yield from records.raw(time.monotonic(), data)
                    elif uuid == mobile2.ESENSE:
                        yield from records.esense(data)
                    else:
                        yield from self._decoder.feed(data)
                self.bad_packets = before + records.bad_records
                yield None

    def _is_ours(self, device: Any, advertisement: Any) -> bool:
        name = (advertisement.local_name or device.name or "").lower()
        return device.address.lower() == self._mac if self._mac else any(n in name for n in _NAMES)

    async def _drive(self, deliver: Callable[[tuple[str, bytes]], None]) -> None:
        from bleak import BleakClient, BleakScanner
        from bleak.exc import BleakError

        try:
            device = await BleakScanner.find_device_by_filter(self._is_ours, _SCAN_S)
        except (BleakError, OSError) as error:
            raise SourceError(f"cannot scan ({error}). Check `bluetoothctl show`.") from None
        if device is None:
            raise SourceError(f"{self._mac or 'a MindWave'} is not in sight. Is it switched on?")
        gone = asyncio.Event()
        async with BleakClient(device, lambda _: gone.set(), timeout=15) as client:
            offered = {part.uuid for service in client.services for part in service.characteristics}
            own = {mobile2.COMMAND, mobile2.ESENSE, mobile2.RAW} <= offered
            wanted = [mobile2.ESENSE, mobile2.RAW] if own else [u for u in UARTS if u in offered]
            if not offered:
                raise SourceError(
                    "it connected with no BLE services, so BlueZ has probably used Bluetooth "
                    "Classic. Use rfcomm:, or set ControllerMode = le in /etc/bluetooth/main.conf."
                )
            if not wanted:
                raise SourceError(f"{device.address} has neither a MindWave's service nor a UART.")
            for uuid in wanted[: 1 + own]:
                await client.start_notify(
                    uuid, lambda part, data: deliver((part.uuid, bytes(data)))
                )
            for operation in (mobile2.START_ESENSE, mobile2.START_RAW) * own:
                await client.write_gatt_char(mobile2.COMMAND, mobile2.command(operation), True)
            await gone.wait()
