"""Result folders: written whole or not at all, and opened in any later version."""

import json
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from marginflow.faults import Fault, InputError
from marginflow.scenario import Scenario

RESULTS_FORMAT = 1
MANIFEST = "manifest.json"
_LIBRARIES = ("marginflow", "numpy", "scipy", "pandas", "simpy", "pulp", "highspy", "QuantLib")
_ROW_GROUP = 250_000


def describe(scenario: Scenario, command: str, warnings: list[str]) -> dict[str, Any]:
    """The manifest of a set of results."""
    return {
        "format": RESULTS_FORMAT,
        "command": command,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": scenario.settings.seed,
        "settings": json.loads(scenario.settings.model_dump_json()),
        "inputs": dict(scenario.input_hashes),
        "versions": {name: version(name) for name in _LIBRARIES},
        "warnings": warnings,
    }


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        found = manifest["format"]
    except (FileNotFoundError, NotADirectoryError):
        cause = f"there are no finished results here: {MANIFEST} is missing."
        raise InputError(Fault(str(folder), cause)) from None
    except (ValueError, KeyError, TypeError):
        cause = "this is damaged, or is not a marginflow manifest."
        raise InputError(Fault(str(folder / MANIFEST), cause)) from None
    if found != RESULTS_FORMAT:
        cause = f"these results are in format {found}, from a later marginflow. Please upgrade."
        raise InputError(Fault(str(folder / MANIFEST), cause))
    return dict(manifest)


def write_manifest(folder: Path, manifest: Mapping[str, Any]) -> None:
    """The last file to be written: it marks the results as complete, and lists them."""
    files = sorted(entry.name for entry in folder.iterdir())
    text = json.dumps({**manifest, "files": files}, indent=2, ensure_ascii=False)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")


@contextmanager
def staging(out: Path, overwrite: bool) -> Iterator[Path]:
    """A hidden folder to write in, whose files become `out` only if the block finishes."""
    earlier = _earlier_results(out, overwrite)
    stage = (out if out.exists() else out.parent) / f".unfinished-{uuid.uuid4().hex[:8]}"
    try:
        stage.mkdir(parents=True)
    except OSError as error:
        raise InputError(Fault(str(out), f"cannot write here: {error.strerror}.")) from None
    try:
        yield stage
        if out.exists():
            _replace_files(stage, out, earlier)
        else:
            stage.rename(out)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _earlier_results(out: Path, overwrite: bool) -> list[Path]:
    """The files that a new run may remove. Anything else that the user keeps there stays."""
    if not out.exists():
        return []
    if not out.is_dir():
        raise InputError(Fault(str(out), "this is a file. Name a folder for the results."))
    if all(entry.name.startswith(".") for entry in out.iterdir()):
        return []
    if not (out / MANIFEST).exists():
        raise InputError(Fault(str(out), "this folder holds other files. Name a new or empty one."))
    if not overwrite:
        cause = "there are results here already. Name another folder, or add --overwrite."
        raise InputError(Fault(str(out), cause))
    listed = read_manifest(out).get("files", [])
    return [out / MANIFEST, *(entry for entry in out.iterdir() if entry.name in listed)]


def _replace_files(stage: Path, out: Path, earlier: list[Path]) -> None:
    for entry in earlier:
        if entry.is_dir():
            shutil.rmtree(entry)
        else:
            entry.unlink()
    for entry in sorted(stage.iterdir(), key=lambda entry: entry.name == MANIFEST):
        entry.replace(out / entry.name)


class TableWriter(ExitStack):
    """Appends rows to Parquet files, so that memory does not grow with the number of paths."""

    def __init__(self, folder: Path, schemas: Mapping[str, pa.Schema]) -> None:
        super().__init__()
        self._files = {
            name: self.enter_context(pq.ParquetWriter(folder / f"{name}.parquet", schema))
            for name, schema in schemas.items()
        }
        self._waiting: dict[str, list[pa.Table]] = {name: [] for name in schemas}
        self._rows = dict.fromkeys(schemas, 0)
        for name in schemas:
            self.callback(self._flush, name)

    def append(self, tables: Mapping[str, pa.Table]) -> None:
        for name, table in tables.items():
            self._waiting[name].append(table)
            self._rows[name] += table.num_rows
            if self._rows[name] >= _ROW_GROUP or len(self._waiting[name]) >= 1000:
                self._flush(name)

    def _flush(self, name: str) -> None:
        if self._waiting[name]:
            self._files[name].write_table(pa.concat_tables(self._waiting[name]))
        self._waiting[name], self._rows[name] = [], 0
