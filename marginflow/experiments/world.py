"""A scenario made ready to run, one path at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from marginflow.agents.party import Agent
from marginflow.agents.timetable import Timetable
from marginflow.experiments.credit import build_credit
from marginflow.experiments.markets import build_market
from marginflow.experiments.networks import build_network, build_script
from marginflow.faults import Fault, InputError, did_you_mean
from marginflow.policies.allocation import AllocationPolicy, FixedOrder, Optimiser
from marginflow.policies.allocation.problem import CASH
from marginflow.policies.allocation.solvers import WARM, installed_solvers
from marginflow.scenario import Scenario
from marginflow.sim.recorder import Recorder
from marginflow.sim.stage import Stage


@dataclass(frozen=True)
class Plugins:
    """Behaviour that the user supplies from Python."""

    allocation: AllocationPolicy | None = None
    """Replaces the scenario's allocation policy, for every party."""
    agents: Mapping[str, type[Agent]] = field(default_factory=dict)
    """Subclasses of `Agent`, by party name or by kind."""


class PathTables(NamedTuple):
    tables: dict[str, pa.Table]
    warnings: set[str]


class World:
    """All that a scenario's paths have in common."""

    def __init__(self, scenario: Scenario, plugins: Plugins | None = None) -> None:
        self.scenario, self._plugins = scenario, plugins or Plugins()
        self.market = build_market(scenario)
        self.credit = build_credit(scenario, self.market.dates)
        self.network = build_network(scenario, self.market)
        self._script = build_script(scenario, self.network, self.market.dates)
        if faults := self._faults():
            raise InputError(faults)

    @property
    def warnings(self) -> list[Fault]:
        return [*self.scenario.warnings, *self.market.warnings]

    def run_path(self, path: int, detail: bool, days: int | None = None) -> PathTables:
        """Run a path, to its end or to an earlier day."""
        settings = self.scenario.settings
        market = self.market.path(settings.seed, path)
        credit = self.credit.path(settings.seed, path, market.hazard)
        stage = Stage(self.network, market, credit, detail)
        policy, custom = self._policy(), self._plugins.agents
        agents = [
            custom.get(party.name, custom.get(party.kind, Agent))(stage, index, policy)
            for index, party in enumerate(self.network.parties)
        ]
        recorder = Recorder(stage, self.market.dates, path, detail)
        timetable = Timetable(stage, agents, recorder, self._script)
        timetable.run(settings.days if days is None else days)
        return PathTables(recorder.tables(), stage.warnings)

    def _policy(self) -> AllocationPolicy:
        if self._plugins.allocation:
            return self._plugins.allocation
        settings, network = self.scenario.settings.allocation, self.network
        if settings.policy == "optimal":
            return Optimiser(network.assets, settings.solver)
        is_cash = np.arange(len(network.assets)) < network.currencies
        liquidity = network.hqla[0] + is_cash + (np.arange(len(is_cash)) == CASH)
        if settings.policy == "cash_first":
            return FixedOrder(np.argsort(-liquidity, kind="stable").tolist())
        listed = [network.assets.index(name) for name in settings.order]
        return FixedOrder(
            list(dict.fromkeys(listed + np.argsort(liquidity, kind="stable").tolist()))
        )

    def _faults(self) -> list[Fault]:
        scenario, settings, assets = (
            self.scenario,
            self.scenario.settings.allocation,
            self.network.assets,
        )
        faults = [
            scenario.setting_fault(
                "allocation.order", f'no asset "{name}".{did_you_mean(name, assets)}'
            )
            for name in settings.order
            if name not in assets
        ]
        if settings.solver != WARM and settings.solver not in (solvers := installed_solvers()):
            cause = f'PuLP has no solver "{settings.solver}" here. It has {", ".join(solvers)}.'
            faults.append(scenario.setting_fault("allocation.solver", cause))
        parties = scenario.tables["parties"]
        faults += [
            scenario.fault("parties", row, "kind", "clearing houses cannot be simulated.")
            for row in parties.index[parties["kind"] == "ccp"]
        ]
        known = {*parties["party"], *parties["kind"]}
        faults += [
            Fault("agents", f'no party or kind "{name}".{did_you_mean(name, known)}')
            for name in self._plugins.agents
            if name not in known
        ]
        return faults
