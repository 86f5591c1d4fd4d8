"""Numeric columns from a delimited file, as people and spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from math import nan
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import BadInput
from .text import Warnings, read_lines

Column: TypeAlias = NDArray[np.float64]
Block: TypeAlias = dict[str, Column]

BLOCK_ROWS = 1024
_HEADER_WITHIN_LINES = 60
_DELIMITERS = "\t;,|"
_MISSING = {"", "-", "na", "n/a", "#n/a", "null", "none", "nan", "-nan(ind)", "nan(ind)"}
_FLAGS = {"valid": 1.0, "true": 1.0, "yes": 1.0, "invalid": 0.0, "false": 0.0, "no": 0.0}
_PART = re.compile(r"(.*)\[(\d+)\]")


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


@dataclass(frozen=True)
class Table:
    path: Path
    delimiter: str
    names: tuple[str, ...]
    header_line: int

    def has(self, column: str) -> bool:
        return split_part(column)[0] in self.names

    def blocks(
        self, columns: Collection[str], warnings: Warnings, flags: Collection[str] = ()
    ) -> Iterator[Block]:
        """The columns, with NaN for what is missing. `flags` may hold words such as Valid."""
        for column in columns:
            if self.names.count(split_part(column)[0]) > 1:
                raise BadInput(f"{self.path} has two columns called {column}. Remove one.")
        rows = self._rows(warnings)
        marks: set[str] = set()
        while batch := list(islice(rows, BLOCK_ROWS)):
            numbers, cells = zip(*batch, strict=True)
            block = {}
            for column in columns:
                name, part = split_part(column)
                index = self.names.index(name)
                texts = [row[index] for row in cells]
                if part is not None:
                    texts = [_part_of(text, part) for text in texts]
                block[column] = self._numbers(column, texts, numbers, column in flags, marks)
            yield block

    def _numbers(
        self, column: str, texts: list[str], lines: Sequence[int], flag: bool, marks: set[str]
    ) -> Column:
        joined = "".join(texts)
        marks.update(mark for mark in ".," if mark in joined)
        if len(marks) > 1 or (self.delimiter == "," and re.search(r",\d{3}\b", joined)):
            self._refuse_grouping(column, texts, lines, len(marks) > 1)
        if "," in joined:
            texts = [text.replace(",", ".") for text in texts]
        try:
            return np.array(list(map(float, texts)))
        except ValueError:
            pairs = zip(texts, lines, strict=True)
            return np.array([self._number(column, text, line, flag) for text, line in pairs])

    def _refuse_grouping(
        self, column: str, texts: list[str], lines: Sequence[int], mixed: bool
    ) -> None:
        with_comma = [pair for pair in zip(texts, lines, strict=True) if "," in pair[0]]
        if mixed or all(re.search(r",\d{3}\s*$", text) for text, _ in with_comma):
            text, line = with_comma[0] if with_comma else (texts[0], lines[0])
            raise BadInput(
                f"{self.path}, line {line}: it is not clear whether a point or a comma marks the "
                f"decimals ({column} is {text!r}). Save the file with one decimal mark and no "
                "thousands separator."
            )

    def _number(self, column: str, text: str, line: int, flag: bool) -> float:
        try:
            return float(text)
        except ValueError:
            word = text.strip().lower()
        if word in _MISSING:
            return nan
        if flag and word in _FLAGS:
            return _FLAGS[word]
        try:
            return float(word.replace("−", "-"))
        except ValueError:
            raise BadInput(
                f"{self.path}, line {line}: {column} is {text[:40]!r}, not a number. "
                "Correct that cell or empty it."
            ) from None

    def _rows(self, warnings: Warnings) -> Iterator[tuple[int, list[str]]]:
        """Each data row with its line number. A short row waits to show that it is not the last."""
        width, delimiter = len(self.names), self.delimiter
        blank = delimiter + ' \t"\xa0'
        short, last_width = None, width
        lines = enumerate(read_lines(self.path, warnings), 1)
        for number, line in islice(lines, self.header_line, None):
            if not (content := line.strip(blank)) or content[0] == "#":
                continue
            cells = _cells(line, delimiter)
            if content[0].isalpha() and tuple(map(plain, cells)) == self.names:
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
            names = [plain(cell) for cell in _cells(line, delimiter)]
            while names and not names[-1]:
                names.pop()
            if accept(table := Table(path, delimiter, tuple(names), number)):
                return table
    return None
