"""How a subcommand describes itself. Host tools offer theirs as `easeye.commands` entry points."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    summary: str
    add_arguments: Callable[[ArgumentParser], None]
    # "module:function". The function takes the parsed arguments, and may return an exit code.
    target: str
    extra: str | None = None


def positive(text: str) -> float:
    if (value := finite(text)) > 0:
        return value
    raise ArgumentTypeError(f"{text!r} is not a positive number, such as 1.5")


def whole(text: str) -> int:
    if text.isdecimal() and len(text) < 10:
        return int(text)
    raise ArgumentTypeError(f"{text!r} is not a whole number, such as 20")


def port(text: str) -> int:
    if (number := whole(text)) < 65536:
        return number
    raise ArgumentTypeError(f"{text} is not a port: they end at 65535")


def finite(text: str) -> float:
    try:
        if abs(value := float(text)) < 1e9:
            return value
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a number, such as 0.5")
