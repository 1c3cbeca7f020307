"""`compare`: a scenario and its variants on the same random draws."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import pandas as pd

from marginflow.experiments.results import Results
from marginflow.experiments.running import Source, resolve
from marginflow.experiments.studies.estimates import differences, levels
from marginflow.experiments.studies.study import Study, Tables
from marginflow.faults import InputError
from marginflow.report.metrics import ALL
from marginflow.scenario.variants import variants_of

_COLUMNS = ["party", "metric", "baseline", "value", "difference", "low", "high"]


def compare(
    scenario: Source,
    out: str | PathLike[str] | None = None,
    *,
    paths: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """What each of a scenario's `[[variants]]` changes, for whom, and how surely.

    The arguments are those of `run`. See the tables `comparison`, `totals` and `levels`.
    """
    source = resolve(scenario, settings, paths=paths, seed=seed)
    if not source.settings.variants:
        cause = "there is nothing to compare. Add a [[variants]] section with a name and a change."
        raise InputError(source.setting_fault("variants", cause))
    cases, study = variants_of(source), Study(source, out, workers, overwrite, progress)

    def work() -> Tables:
        samples = study.simulate(cases)
        baseline, *names = samples
        changes = stacked({name: differences(samples[baseline], samples[name]) for name in names})
        changes = changes[["variant", *_COLUMNS, "paths_changed", "verdict"]]
        return {
            "comparison": changes[changes["party"] != ALL],
            "totals": changes[changes["party"] == ALL].drop(columns="party"),
            "levels": stacked({name: levels(each) for name, each in samples.items()}),
            "outcomes": stacked({name: each.outcomes for name, each in samples.items()}),
        }

    return study.conduct("compare", work)


def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["variant", None]).reset_index(0).reset_index(drop=True)
