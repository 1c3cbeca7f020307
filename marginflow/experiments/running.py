"""Checking a scenario, and running it."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from marginflow.agents.failures import TOLERATED
from marginflow.agents.party import Agent
from marginflow.experiments import storage
from marginflow.experiments.chunks import FinishedPaths
from marginflow.experiments.execution import Execution
from marginflow.experiments.replaying import keep_scenario, replay_path
from marginflow.experiments.results import Results, write_results
from marginflow.experiments.statistics import summarise
from marginflow.experiments.world import Plugins, World
from marginflow.faults import Fault, InputError
from marginflow.policies.allocation import AllocationPolicy
from marginflow.policies.initial_margin import InitialMarginPolicy
from marginflow.scenario import Scenario, load
from marginflow.scenario.netting import apply_netting
from marginflow.scenario.variants import blamed_on, variants_of
from marginflow.sim.tables import SCHEMAS

Source = Scenario | str | PathLike[str]


def check(scenario: Source, *, settings: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Everything wrong with a scenario: `severity`, `file`, `row`, `column`, `cause`.

    An `error` stops a run. A `warning`, such as a party short of its opening calls, does not.
    """
    try:
        source = resolve(scenario, settings)
        world = World(source)
        for name, variant in list(variants_of(source).items())[1:]:
            try:
                World(variant)
            except InputError as error:
                raise InputError(blamed_on(f'variant "{name}"', error, source)) from None
        severity, faults = "warning", opening_warnings(world)
    except InputError as error:
        severity, faults = "error", list(error.faults)
    rows = [(severity, fault.file, fault.row, fault.column, fault.cause) for fault in faults]
    table = pd.DataFrame(rows, columns=["severity", "file", "row", "column", "cause"])
    return table.astype({"row": "Int64"})


def run(
    scenario: Source,
    out: str | PathLike[str] | None = None,
    *,
    paths: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
    allocation: AllocationPolicy | None = None,
    agents: Mapping[str, type[Agent]] | None = None,
    initial_margin: Mapping[str, InitialMarginPolicy] | None = None,
) -> Results:
    """Simulate a scenario.

    Args:
        scenario: a `Scenario`, or its folder or file.
        out: the folder for the tables and the report. Without it, call `save` to keep them.
        paths: replaces the scenario's number of paths.
        seed: replaces the scenario's seed.
        settings: replaces any settings, by dotted name: `{"allocation.policy": "cash_first"}`.
        workers: how many processes to use. By default all cores, if that will be quicker.
        scheduler: the address of a Dask scheduler, whose workers then run the paths.
        resume: whether to go on with the paths that an interrupted run left in `out`.
        overwrite: whether earlier results in `out` may be replaced.
        progress: whether to show a progress bar.
        allocation: a policy of your own, for every party.
        agents: your own subclasses of `Agent`, by party name or kind.
        initial_margin: your own margin models, by the name in `margin_model`.
    """
    plugins = Plugins(allocation, agents or {}, initial_margin or {})
    world = World(resolve(scenario, settings, paths=paths, seed=seed), plugins)
    with Execution(
        world.source,
        out,
        plugins=plugins,
        study={"command": "run"},
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        overwrite=overwrite,
        progress=progress,
    ) as execution:
        return write_results(
            lambda folder: write_run(world, execution.run([world])[0], folder), out, overwrite
        )


def resolve(source: Source, settings: Mapping[str, Any] | None, **more: Any) -> Scenario:
    """A scenario with some settings replaced. Those of `more` that are None are left alone."""
    changes = {**(settings or {}), **{key: new for key, new in more.items() if new is not None}}
    if isinstance(source, Scenario):
        return source.replace(settings=changes) if changes else source
    return load(Path(source), changes)


def write_run(world: World, paths: FinishedPaths, folder: Path) -> dict[str, Any]:
    """Write every table of a run, and return its manifest."""
    warnings = [str(fault) for fault in opening_warnings(world)]
    paths.write(folder)
    return _complete(world, folder, warnings + paths.warnings())


def replay(results: Results, path: int, plugins: Plugins) -> Results:
    """One path of a run as results of its own, in a temporary folder."""
    world, again = replay_path(results.folder, results.manifest, path, plugins)

    def write(folder: Path) -> dict[str, Any]:
        with storage.TableWriter(folder, SCHEMAS) as writer:
            writer.append(again.tables)
        warnings = [*map(str, opening_warnings(world)), *sorted(again.warnings)]
        manifest = _complete(world, folder, warnings)
        manifest["settings"] |= {"paths": 1, "detail_paths": 1}
        return manifest | {"first_path": path, "inputs": results.manifest["inputs"]}

    return write_results(write)


def _complete(world: World, folder: Path, warnings: list[str]) -> dict[str, Any]:
    """Add the summary and the inputs to the paths' tables."""
    scenario = world.scenario
    summary = summarise(
        [party.name for party in world.network.parties],
        lambda metric: pq.read_table(folder / "outcomes.parquet", columns=[metric])[0].to_numpy(),
    )
    summary.to_parquet(folder / "summary.parquet", index=False)
    for name in ("parties", "agreements"):
        scenario.tables[name].to_parquet(folder / f"{name}.parquet", index=False)
    source, netted = world.source, apply_netting(world.source)
    book = {
        "rows": {name: len(table) for name, table in source.tables.items() if source.has(name)},
        "rows_netted": {name: len(netted.tables[name]) for name in ("trades", "agreements")},
    }
    return storage.describe(source, "run", warnings) | book | keep_scenario(world, folder)


def opening_warnings(world: World) -> list[Fault]:
    """All that can be said before a run: doubts about its inputs, and opening calls not met."""
    scenario = world.scenario
    opening = world.run_path(0, detail=False, days=0).tables["outcomes"]
    parties = scenario.tables["parties"]
    return world.warnings + [
        scenario.fault(
            "parties",
            row,
            "party",
            f"{party} cannot meet its opening calls: it is short of {short:,.2f} "
            f"{scenario.settings.currency}. Give it more eligible assets in holdings.",
        )
        for row, party, short in zip(
            parties.index, parties["party"], opening["peak_shortfall"].to_pylist(), strict=True
        )
        if short > TOLERATED
    ]
