"""How bad input is reported: every fault at once, each with its place, cause and fix."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True, slots=True)
class Fault:
    """One thing wrong with the input."""

    file: str
    cause: str
    row: int | None = None
    """As a spreadsheet shows it: the first line of the file is row 1."""
    column: str | None = None
    """A table's column, or a setting's dotted name."""

    def __str__(self) -> str:
        place = [self.file, None if self.row is None else f"row {self.row}", self.column]
        return f"{', '.join(part for part in place if part)}: {self.cause}"


class InputError(ValueError):
    """The input cannot be used. `faults` lists every reason."""

    def __init__(self, faults: Fault | Iterable[Fault]) -> None:
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence to append that offers the nearest known word, or nothing if none is near."""
    folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), folded, n=1)
    return f' Did you mean "{folded[nearest[0]]}"?' if nearest else ""
