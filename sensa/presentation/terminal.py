"""Documents as rich tables and wrapped text."""

import os
import re
import shutil
import textwrap
from collections.abc import Iterable
from typing import IO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sensa.presentation.document import Block, Grid, Heading, Paragraph, Verbatim
from sensa.text.phrases import printable

_ROW_STYLES = {"pass": "green", "fail": "bold red", "undecided": "yellow"}
_WIDEST = 110
_COMMAND = re.compile(r"`sensa [^`]*`")
_JOINER = "\0"  # which printable text never holds


def show(blocks: Iterable[Block], stream: IO[str]) -> None:
    """Print the blocks, in colour on a terminal."""
    is_coloured = stream.isatty() and not os.environ.get("NO_COLOR")
    width = min(shutil.get_terminal_size((80, 24)).columns, _WIDEST)
    console = Console(
        file=stream, width=width, force_terminal=is_coloured, color_system="auto" if is_coloured else None
    )
    previous: Block | None = None
    for block in blocks:
        if previous and _is_set_apart(block, previous):
            stream.write("\n")
        previous = block
        if isinstance(block, Heading):
            console.print(Text(textwrap.fill(printable(block.text), width, break_on_hyphens=False), "bold"))
            if block.detail:
                stream.write(textwrap.fill(printable(block.detail), width) + "\n")
        elif isinstance(block, Grid):
            with console.capture() as table:
                console.print(_fitting_table(block, console))
            title = textwrap.fill(printable(block.title), width) + "\n" if block.title else ""
            stream.write(title + "".join(line.rstrip() + "\n" for line in table.get().splitlines()))
        elif isinstance(block, Verbatim):
            stream.write(f"{printable(block.title)}\n{textwrap.indent(printable(block.text), '    ')}\n")
        else:
            stream.write(_wrapped(printable(block.text), width) + "\n")


def _wrapped(text: str, width: int) -> str:
    """Wrap a paragraph, but keep each command on one line, so that it can be pasted."""
    joined = _COMMAND.sub(lambda command: command[0].replace(" ", _JOINER), text)
    has_commands = joined != text
    return textwrap.fill(joined, width, break_on_hyphens=False, break_long_words=not has_commands).replace(_JOINER, " ")


def _is_set_apart(block: Block, previous: Block) -> bool:
    """Whether a blank line comes first. Text follows directly on other text, and on a heading without details."""
    if isinstance(block, Paragraph) and isinstance(previous, Heading):
        return bool(previous.detail)
    return type(block) is not type(previous) or isinstance(block, Grid | Heading)


def _fitting_table(grid: Grid, console: Console) -> Table:
    """Return the table, without its last column of bars if those would break the names."""
    table = _table(grid, console.options.ascii_only)
    needed = console.measure(table, options=console.options.update_width(10 * _WIDEST)).maximum
    if grid.align.endswith("b") and needed > console.width:
        table.columns.pop()
    return table


def _table(grid: Grid, ascii_only: bool) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for header, align in zip(grid.headers, grid.align, strict=True):
        table.add_column(
            Text(printable(header)),
            justify="right" if align == "r" else "left",
            no_wrap=align != "l",
            overflow="fold",
            style="cyan" if align == "b" else None,
        )
    for row, style in zip(grid.rows, grid.styles or [""] * len(grid.rows), strict=True):
        cells = (
            "#" * cell.count("█") if ascii_only and align == "b" else cell
            for cell, align in zip(row, grid.align, strict=True)
        )
        table.add_row(*(Text(printable(cell)) for cell in cells), style=_ROW_STYLES.get(style))
    return table
