"""A scenario with its files and plugins, on its way to a worker that shares no disk with us."""

import dataclasses
import hashlib
import pickle
import sys
import threading
import time
from collections.abc import Collection, Mapping
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import NamedTuple

import cloudpickle

from marginflow.experiments import chunks
from marginflow.experiments.fingerprints import is_users
from marginflow.experiments.storage import versions
from marginflow.experiments.world import World
from marginflow.faults import Fault, InputError
from marginflow.scenario import Scenario
from marginflow.scenario.configuration import named_files

_WORLDS_KEPT = 4
_worlds: dict[str, World] = {}
"""In a worker: the worlds that it has built, the latest last."""
_one_at_a_time = threading.Lock()
"""A Dask worker may have several threads, and QuantLib's date is global."""


class Parcel(NamedTuple):
    versions: dict[str, str]
    content: bytes


class Done(NamedTuple):
    packed: bytes
    seconds: float


def read_files(scenario: Scenario) -> dict[str, bytes]:
    """The files that the settings name, which must be as they were when the scenario was loaded."""
    files = {}
    for setting, name in named_files(scenario.settings):
        file = scenario.folder / name
        files[name] = file.read_bytes() if file.is_file() else b""
        if hashlib.sha256(files[name]).hexdigest() != scenario.input_hashes[name]:
            cause = f'"{name}" has changed since the scenario was loaded. Load it again.'
            raise InputError(scenario.setting_fault(setting, cause))
    return files


def with_files(scenario: Scenario, files: Mapping[str, bytes], folder: Path) -> Scenario:
    """The same scenario, reading copies of its files that are written under `folder`."""
    places = {}
    for number, name in enumerate(sorted(files), 1):
        places[name] = PurePath("files", str(number), PurePath(name).name).as_posix()
        (folder / places[name]).parent.mkdir(parents=True)
        (folder / places[name]).write_bytes(files[name])
    changes = {setting: places[name] for setting, name in named_files(scenario.settings)}
    return dataclasses.replace(scenario, folder=folder).replace(changes) if files else scenario


def wrap(world: World) -> Parcel:
    """The user's own modules go as code, since a worker could not import them."""
    has_plugins = any(vars(world.plugins).values())
    modules = [
        module
        for name, module in list(sys.modules.items())
        if has_plugins and getattr(module, "__name__", None) == name and is_users(module)
        if name not in cloudpickle.list_registry_pickle_by_value()
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        content = dataclasses.replace(world.source, folder=""), read_files(world.source)  # type: ignore[arg-type]
        return Parcel(versions(), cloudpickle.dumps((*content, world.plugins)))
    except (pickle.PicklingError, TypeError) as error:
        cause = f"this cannot be sent to another process: {error}. Run with workers=1."
        raise InputError(Fault("plugin", cause)) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def run_chunk(world: World, paths: range, tables: Collection[str]) -> Done:
    started, detail_paths = time.perf_counter(), world.scenario.settings.detail_paths
    packed = chunks.pack((world.run_path(path, path < detail_paths) for path in paths), tables)
    return Done(packed, time.perf_counter() - started)


def run_in_worker(
    key: str, parcel: Parcel | None, paths: range, tables: Collection[str]
) -> Done | None:
    """None asks for the task again with its parcel, which so travels only where it is needed."""
    with _one_at_a_time:
        world = _worlds.pop(key, None) or (parcel and _unwrap(parcel))
        if not world:
            return None
        _worlds[key] = world
        if len(_worlds) > _WORLDS_KEPT:
            del _worlds[next(iter(_worlds))]
        return run_chunk(world, paths, tables)


def _unwrap(parcel: Parcel) -> World:
    if faults := [
        Fault(
            "--scheduler", f"a worker has {name} {its}, not {parcel.versions[name]}. Install that."
        )
        for name, its in versions().items()
        if its != parcel.versions.get(name, its)
    ]:
        raise InputError(faults)
    scenario, files, plugins = cloudpickle.loads(parcel.content)
    with TemporaryDirectory(prefix="marginflow-") as folder:
        scenario = dataclasses.replace(scenario, folder=Path(folder))
        return World(with_files(scenario, files, Path(folder)), plugins)
