"""Numeric columns from a delimited file, as people and spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Protocol

from ..errors import BadInput
from .cells import Block, Cells
from .text import Warnings, read_lines

BLOCK_ROWS = 1024
_HEADER_WITHIN_LINES = 60
_DELIMITERS = "\t;,|"
_PART = re.compile(r"(.*)\[(\d+)\]")
_UNIT = re.compile(r"\[[^][]*\]\s*$")


def plain(name: str) -> str:
    """A column's name without the differences of case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def split_part(column: str) -> tuple[str, int | None]:
    """`origin[2]` names the third number of a tuple in the column `origin`."""
    match = _PART.fullmatch(column)
    return (plain(match[1]), int(match[2])) if match else (plain(column), None)


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


class Columns(Protocol):
    """Whatever can be read as a table."""

    def has(self, column: str) -> bool: ...

    def blocks(
        self,
        columns: Collection[str],
        warnings: Warnings,
        flags: Collection[str] = (),
        clock: str = "",
    ) -> Iterator[Block]: ...


@dataclass(frozen=True)
class Table:
    path: Path
    delimiter: str
    names: tuple[str, ...]
    # The names without a closing unit such as [mm], which some versions of a program add.
    bare_names: tuple[str, ...]
    header_line: int

    def has(self, column: str) -> bool:
        return split_part(column)[0] in self.names + self.bare_names

    def blocks(
        self,
        columns: Collection[str],
        warnings: Warnings,
        flags: Collection[str] = (),
        clock: str = "",
    ) -> Iterator[Block]:
        """The columns, with NaN for what is missing.

        `flags` may hold words such as Valid, and `clock` a time of day.
        """
        places = {column: (self._index(column), split_part(column)[1]) for column in columns}
        rows, read = self._rows(warnings), Cells(self.path, self.delimiter)
        while batch := list(islice(rows, BLOCK_ROWS)):
            lines, cells = zip(*batch, strict=True)
            block = {}
            for column, (index, part) in places.items():
                texts = [row[index] for row in cells]
                if part is not None:
                    texts = [_part_of(text, part) for text in texts]
                if column == clock:
                    block[column] = read.times(column, texts, lines)
                else:
                    block[column] = read.numbers(column, texts, lines, column in flags)
            yield block

    def _index(self, column: str) -> int:
        name = split_part(column)[0]
        names = self.names if name in self.names else self.bare_names
        if names.count(name) > 1:
            raise BadInput(f"{self.path} has two columns called {column}. Remove one.")
        return names.index(name)

    def _rows(self, warnings: Warnings) -> Iterator[tuple[int, list[str]]]:
        """Each data row with its line number. A short row waits to show that it is not the last."""
        width, delimiter = len(self.names), self.delimiter
        blank = delimiter + ' \t"\xa0'
        short, last_width = None, width
        lines = enumerate(read_lines(self.path, warnings), 1)
        for number, line in islice(lines, self.header_line, None):
            if not (content := line.strip(blank)) or content[0] == "#":
                continue
            if '"' in line:
                line = _whole_row(line, delimiter, lines)
            cells = _cells(line, delimiter)
            if content[0].isalpha() and tuple(map(plain, cells[:width])) == self.names:
                continue
            if short:
                yield short
                short = None
            if len(cells) == width and content[-1] not in "-eE":
                yield number, cells
            elif len(cells) <= width:
                row = number, cells + [""] * (width - len(cells))
                if len(cells) == last_width and not _ends_mid_number(content):
                    yield row
                else:
                    short = row
            elif any(cell.strip() for cell in cells[width:]):
                raise BadInput(
                    f"{self.path}, line {number}: {len(cells)} cells under {width} column names. "
                    "If the numbers have decimal commas, save the file with semicolons or tabs."
                )
            else:
                yield number, cells
            last_width = min(len(cells), width)
        if short:
            warnings.add(f"the last line ({short[0]}) is cut off, and is left out")


def _whole_row(line: str, delimiter: str, lines: Iterator[tuple[int, str]]) -> str:
    """A quoted note may hold line breaks."""
    if line.count('"') % 2 and line.rpartition('"')[0][-1:] in ("", delimiter):
        for _, more in islice(lines, 8):
            line += " " + more
            if more.count('"') % 2:
                break
    return line


def _ends_mid_number(text: str) -> bool:
    return re.search(r"(^|[\s,;|])-$|\d[eE]-?$", text[-3:]) is not None


def _part_of(text: str, part: int) -> str:
    parts = text.strip(" ()[]").split(",")
    return parts[part] if part < len(parts) else ""


def find_table(path: Path, accept: Callable[[Table], object]) -> Table | None:
    """The table whose header `accept` knows. Titles and notes may stand above the header."""
    for number, line in enumerate(islice(read_lines(path, Warnings()), _HEADER_WITHIN_LINES), 1):
        # A lone column takes a delimiter that cannot be a decimal comma.
        for delimiter in [mark for mark in _DELIMITERS if mark in line] or [";"]:
            cells = _cells(line, delimiter)
            while cells and not plain(cells[-1]):
                cells.pop()
            bare = tuple(plain(_UNIT.sub("", cell)) for cell in cells)
            if accept(table := Table(path, delimiter, tuple(map(plain, cells)), bare, number)):
                return table
    return None
