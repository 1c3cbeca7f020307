"""The scenario kept beside its results, from which any path can be run again in full detail."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from marginflow.experiments import storage
from marginflow.experiments.parcels import read_files, with_files
from marginflow.experiments.world import PathTables, Plugins, World
from marginflow.faults import Fault, InputError
from marginflow.scenario import load
from marginflow.sim.tables import EVERY_PATH

SCENARIO = "scenario"


def keep_scenario(world: World, results: Path) -> dict[str, Any]:
    """Write the scenario and the files that it names. Returns what the manifest says of them."""
    folder = (results / SCENARIO).resolve()
    try:
        with_files(world.source, read_files(world.source), folder).save(folder, overwrite=True)
    except InputError as error:
        if isinstance(error.__context__, OSError):  # not the user's fault, and perhaps a full disk
            raise error.__context__ from None
        raise
    return {"scenario": _hashes(folder), "plugins": _names(world.plugins)}


def replay_path(
    results: Path, manifest: Mapping[str, Any], path: int, plugins: Plugins
) -> tuple[World, PathTables]:
    """A path in detail, provided that it comes out as it did in the run."""
    if faults := list(_faults(results / SCENARIO, manifest, plugins)):
        raise InputError(faults)
    world = World(load(results / SCENARIO), plugins)
    again = world.run_path(path, detail=True)
    for name, schema in EVERY_PATH.items():
        if (file := results / f"{name}.parquet").exists():
            before = pq.read_table(file, filters=[("path", "==", path)]).to_pandas()
            if not _agree(before, again.tables.get(name, schema.empty_table()).to_pandas()):
                cause = f"path {path} does not come out as in the run: its {name} table differs."
                raise InputError(Fault(str(results), f"{cause} {_likely_reason(manifest)}"))
    return world, again


def _faults(folder: Path, manifest: Mapping[str, Any], plugins: Plugins) -> Iterator[Fault]:
    if "scenario" not in manifest:
        cause = f"the results of `{manifest['command']}` keep no scenario to replay."
        yield Fault(str(folder.parent), cause)
        return
    for name in sorted(
        {name for name, _ in _hashes(folder).items() ^ manifest["scenario"].items()}
    ):
        cause = "this was changed, added or removed after the run, so a replay would differ."
        yield Fault(str(folder / name), f"{cause} Put it back, or run again.")
    if _names(plugins) != manifest["plugins"]:
        cause = "the run had no plugins, so a replay takes none."
        if used := ", ".join(manifest["plugins"]):
            cause = f"the run had plugins, which are not kept with it: {used}. "
            cause += "Pass the same ones to `Results.replay` in Python."
        yield Fault(str(folder.parent), cause)


def _hashes(folder: Path) -> dict[str, str]:
    hashes = {}
    for file in sorted(folder.rglob("*")):
        if file.is_file() and not file.name.startswith((".", "~$")):  # Finder's and Excel's own
            with file.open("rb") as content:
                digest = hashlib.file_digest(content, "sha256").hexdigest()
            hashes[file.relative_to(folder).as_posix()] = digest
    return hashes


def _names(plugins: Plugins) -> list[str]:
    names = []
    for argument, plugin in vars(plugins).items():
        if isinstance(plugin, Mapping):
            names += [f'{argument}["{key}"]' for key in sorted(plugin)]
        elif plugin:
            names.append(argument)
    return names


def _agree(before: pd.DataFrame, now: pd.DataFrame) -> bool:
    """Another processor may round the last digits in its own way."""
    return len(before) == len(now) and all(
        np.allclose(before[name], now[name], rtol=1e-9, atol=1e-6, equal_nan=True)
        if before[name].dtype.kind == "f"
        else before[name].equals(now[name])
        for name in before.columns.intersection(now.columns)
    )


def _likely_reason(manifest: Mapping[str, Any]) -> str:
    reasons = [
        f"The run had {name} {then}, and this is {now}."
        for name, now in storage.versions().items()
        if (then := manifest["versions"].get(name, now)) != now
    ]
    if manifest["plugins"]:
        reasons.append("A plugin may have changed, or may depend on the paths run before it.")
    return " ".join(reasons) or "The table or the software may have been changed since."
