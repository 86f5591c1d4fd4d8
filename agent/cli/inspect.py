"""`easeye inspect`."""

from argparse import Namespace

from ..config import load_config
from ..files.recognise import open_file
from ..files.summary import summarise
from ..messages import encode


def inspect(arguments: Namespace) -> None:
    summary = summarise(open_file(arguments.file, load_config(arguments.config, {}).layouts))
    if arguments.json:
        print(encode(summary))
        return
    warnings = summary.pop("warnings")
    for key, value in summary.items():
        print(f"{key:<21}{'none' if value is None else value}")
    for warning in warnings:
        print(f"{'warning':<21}{warning}")
