"""The host subcommands and their flags. This imports nothing heavy, so `--help` always works."""

from argparse import ArgumentParser
from pathlib import Path

from agent.cli.builtin import broker_flags
from agent.cli.command import Command, port, positive, whole

_HEADSETS = ("serial", "dongle", "rfcomm", "ble", "ble-uart", "tgc")
DEVICES = (*_HEADSETS, "mqtt", "udp", "osc", "pupil", "neon", "lsl")
FAULTS = ["silence", "unplug", "junk", "bursts", "no_contact", "clock_jump", "reorder", "drift"]


def _demo(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        metavar="N",
        type=positive,
        help="stop after N seconds (default: Ctrl-C in a terminal, otherwise one round)",
    )


def _rig_flags(parser: ArgumentParser, broker: str = "the config's") -> None:
    parser.add_argument("--device", metavar="ID", help="the rig's name in topics")
    parser.add_argument(
        "--config", metavar="FILE", type=Path, help="a TOML file; flags override it"
    )
    broker_flags(parser, broker)


def _emulate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("kind", metavar="DEVICE", choices=DEVICES, help=", ".join(DEVICES))
    add("--file", metavar="FILE", type=Path, help="play this once (default: a simulated wearer)")
    add("--seed", metavar="N", type=whole, default=0, help="which simulated wearer")
    add("--seconds", metavar="N", type=positive, help="stop after N seconds")
    add(
        "--fault",
        metavar="NAME",
        choices=FAULTS,
        action="append",
        default=[],
        help=", ".join(FAULTS),
    )
    add("--every", metavar="S", type=positive, default=10, help="seconds between faults (10)")
    add("--port", metavar="N", type=port, help="on loopback (default: the device's usual one)")
    add(
        "--link",
        metavar="PATH",
        type=Path,
        help="the serial port's name (default: a temporary one)",
    )
    add("--name", default="easeye-gaze", help="the LSL stream's name (easeye-gaze)")
    _rig_flags(parser)


EMULATE = Command("stand in for a device", _emulate, "host_tools.emulate:emulate", "host")
DEMO = Command("run the real agent on a simulated wearer", _demo, "host_tools.demo:demo", "host")
