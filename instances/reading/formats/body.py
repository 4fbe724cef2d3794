"""The text of a delimited file, in blocks of whole lines, and the standard library's parser for them."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from instances.errors import InputError
from instances.reading.cells.spelling import is_number

_BATCH = 512  # rows parsed at once


def lines_of(block: str) -> list[str]:
    """With their ends. Only a line feed ends a line, unlike in `str.splitlines`."""
    return io.StringIO(block).readlines()


def _refuse_swallowed_rows(batch: list[list[str]], line: int, delimiter: str) -> None:
    """A quote that is left open turns the following rows into one cell, and their buyers would be lost."""
    width = Counter(map(len, batch)).most_common(1)[0][0]
    for row in batch:
        line += 1
        for later in (part.split(delimiter) for cell in row for part in cell.split("\n")[1:]):
            if len(later) >= width and any(map(is_number, later)):
                raise InputError(
                    f"line {line}: a quoted cell runs on over what look like further rows; is a quote left open?"
                )
        line += sum(cell.count("\n") for cell in row)


class Body:
    """`rows` gives every row, unless someone `takes_over`: then it ends with a block, and `blocks` has the rest."""

    def __init__(self, blocks: Iterator[str], delimiter: str) -> None:
        self._source = blocks
        self._ahead: str | None = None
        self.blocks = iter(self._next_block, None)
        self.delimiter = delimiter
        self.takes_over = False
        self.rows_read = 0
        self._lines_read = 0

    def _next_block(self) -> str | None:
        self.read_ahead()
        block = self._ahead
        self._ahead = None
        return block

    def read_ahead(self) -> None:
        """Unpack and decode the next of `blocks` now, while another thread parses the last."""
        if self._ahead is None:
            self._ahead = next(self._source, None)

    def count_parsed(self, rows: int) -> None:
        """Count the rows, of one line each, that another parser took from a block."""
        self.rows_read += rows
        self._lines_read += rows

    def _batches(self, block: str) -> Iterator[list[list[str]]]:
        """A block's rows. Where a quoted cell runs on past its end, the next block's too."""
        first = lines_of(block)
        supplied = len(first)

        def further() -> Iterator[list[str]]:
            nonlocal supplied
            for lines in map(lines_of, self.blocks):
                supplied += len(lines)
                yield lines

        lines = chain(first, chain.from_iterable(further()))
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=self.delimiter != "\t")
        try:
            while (before := reader.line_num) < supplied:
                batch = list(islice(reader, min(_BATCH, supplied - before)))
                if reader.line_num - before > len(batch):
                    _refuse_swallowed_rows(batch, self._lines_read + before, self.delimiter)
                self.rows_read += len(batch)
                yield batch
        except csv.Error as error:
            raise InputError(f"line {self._lines_read + reader.line_num}: {error}; is a quote left open?") from None
        self._lines_read += supplied

    def parsed(self, block: str) -> Iterator[list[str]]:
        """The rows of the block that was last taken from `blocks`."""
        return chain.from_iterable(self._batches(block))

    def _until_taken_over(self) -> Iterator[list[list[str]]]:
        for block in self.blocks:
            yield from self._batches(block)
            if self.takes_over:
                return

    def rows(self) -> Iterator[list[str]]:
        """The rows from the start."""
        return chain.from_iterable(self._until_taken_over())
