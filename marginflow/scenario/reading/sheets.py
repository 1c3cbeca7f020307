"""The sheets of an Excel workbook."""

import io
from collections.abc import Iterator
from typing import Any

from marginflow.faults import Fault, InputError
from marginflow.scenario import limits


def read(data: bytes, file: str) -> Iterator[tuple[str, str, list[list[Any]], list[Fault]]]:
    """For each sheet with cells: its name, what messages call it, its rows and any warnings."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            if rows := book.get_sheet_by_name(name).to_python(skip_empty_area=False):
                yield name, f"{file}, sheet {name}", rows, []
    except CalamineError:
        raise InputError(Fault(file, "is not an .xlsx workbook, or is damaged.")) from None


def check_size(rows: int, columns: int, file: str) -> None:
    """Refuse a grid that is over the limits."""
    for count, limit, what in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(Fault(file, f"is over the limit of {limit:,} {what}."))


def check_unpacked(size: int, file: str) -> None:
    """Refuse a compressed file that says it would unpack to more than the limit."""
    if size > limits.UNPACKED_BYTES:
        limit = limits.UNPACKED_BYTES // 2**20
        raise InputError(Fault(file, f"unpacks to more than the limit of {limit:,} MiB."))
