"""The host subcommands and their flags. This imports nothing heavy, so `--help` always works."""

from argparse import ArgumentParser

from agent.cli.command import Command, positive


def _demo(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        metavar="N",
        type=positive,
        help="stop after N seconds (default: Ctrl-C in a terminal, otherwise one round)",
    )


DEMO = Command("run the real agent on a simulated wearer", _demo, "host_tools.demo:demo", "host")
