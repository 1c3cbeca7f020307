"""Runs a study's scenarios, and keeps what it finds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike

import pandas as pd

from marginflow.experiments.pricing.keeping import keep
from marginflow.experiments.results import Results
from marginflow.experiments.running import run
from marginflow.experiments.studies.samples import Sample, sample_of
from marginflow.scenario import Scenario

Tables = dict[str, pd.DataFrame]


@dataclass
class Study:
    scenario: Scenario
    out: str | PathLike[str] | None
    workers: int | None
    overwrite: bool
    progress: bool
    warnings: dict[str, None] = field(default_factory=dict)

    def simulate(self, cases: Mapping[str, Scenario]) -> dict[str, Sample]:
        samples = {}
        for name, case in cases.items():
            results = run(case, settings={"detail_paths": 0}, workers=self.workers)
            samples[name] = sample_of(case, results.table, results.manifest["warnings"])
        return samples

    def conduct(self, command: str, work: Callable[[], Tables]) -> Results:
        return keep(lambda: (work(), ()), self.scenario, command, self.out, self.overwrite)
