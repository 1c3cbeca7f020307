"""Writing files so that a failure leaves none half written, and loses none."""

import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from marginflow.faults import Fault, InputError


@contextmanager
def drafts_in(folder: Path) -> Iterator[Path]:
    """A hidden folder that is gone when the block ends.

    It is no `TemporaryDirectory`, whose files on Windows stay private wherever they are moved.
    """
    drafts = folder / f".drafts-{uuid.uuid4().hex[:8]}"
    drafts.mkdir(parents=True)
    try:
        yield drafts
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


def replace_files(old: Iterable[Path], new: Iterable[Path], folder: Path, drafts: Path) -> None:
    """Move `old` away to `drafts`, then `new` into `folder`, each in order; or else move none."""
    moves = [(entry, drafts / f".earlier-{entry.name}") for entry in old]
    moves += [(entry, folder / entry.name) for entry in new]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists() and target.exists():
                target.replace(source)
        raise


@contextmanager
def writing_together(folder: Path) -> Iterator[Path]:
    """Where to write files that replace their namesakes in `folder` if the block finishes."""
    with drafts_in(folder) as drafts:
        yield drafts
        new = sorted(drafts.iterdir())
        namesakes = [folder / file.name for file in new]
        replace_files([file for file in namesakes if file.is_file()], new, folder, drafts)


def write_texts(folder: Path, texts: Mapping[str, str]) -> None:
    """Write all of some files, by name, or none."""
    with refusing_unwritable(folder), writing_together(folder) as drafts:
        for name, text in texts.items():
            (drafts / name).write_text(text, encoding="utf-8")


@contextmanager
def refusing_unwritable(place: Path) -> Iterator[None]:
    """Reports a failure to write as a fault of the place that the user named."""
    try:
        yield
    except OSError as error:
        raise InputError(Fault(str(place), f"cannot be written: {error.strerror}.")) from None
