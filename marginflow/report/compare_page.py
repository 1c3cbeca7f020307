"""The report of a comparison."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from marginflow.report import formats, study_charts
from marginflow.report.blocks import (
    Block,
    Figure,
    Finding,
    Rank,
    Section,
    Table,
    Text,
    numbers,
    words,
)
from marginflow.report.metrics import ALL, LAYERS, METRICS, leading_metrics, liquidity_metric
from marginflow.report.rankings import MOST_ROWS, shown_of
from marginflow.report.run import Results
from marginflow.report.study import findings_of, render_study, who

_SURE = ("higher", "lower")
_MARKS = {"noise": " ~", "too_few": " ?"}
_MOST_CHARTS, _MOST_CLAUSES, _OWN_SECTIONS = 8, 3, 2
_KEY = (
    "Blue is lower than the baseline (grey, and the dotted line) and orange is higher. A pale bar "
    "cannot be told from it. Whiskers show the 95% interval of the difference."
)


def findings(results: Results) -> list[str]:
    return findings_of(_Comparison(results).sections())


def render_report(results: Results) -> str:
    page = _Comparison(results)
    facts = ("Baseline", page.baseline), ("Variants", str(len(page.variants)))
    return render_study(results, page.sections(), "Comparison of variants", *facts)


class _Comparison:
    def __init__(self, results: Results) -> None:
        settings = results.manifest["settings"]
        self._leading = leading_metrics(settings["paths"])
        self._liquidity = liquidity_metric(settings["paths"])
        self._currency: str = settings["currency"]
        self.baseline: str = settings["study"]["baseline"]
        self.variants = {each["name"]: each["description"] for each in settings["variants"]}
        self._parties = results.table("comparison")
        self._rows = pd.concat([self._parties, results.table("totals").assign(party=ALL)])
        self._named: list[str] = settings["study"]["parties"]
        self._method = [_METHOD]
        if paths := settings["study"]["xva_paths"]:
            self._method.append(_PRICED.format(paths))
        if tilt := settings["sampling"]["tilt"]:
            self._method.append(_TILTED.format(formats.listing(tilt)))

    def sections(self) -> list[Section]:
        about = Table(
            "What each variant changes",
            f"Each has the same market moves and credit draws as the baseline, {self.baseline}.",
            [words("Variant", self.variants), words("Change", self.variants.values())],
        )
        return [
            Section("The variants", [about] if any(self.variants.values()) else []),
            *(Section(party, list(self._blocks(party))) for party in self._named),
            Section("All parties together", list(self._blocks(ALL)), list(self._cautions())),
            Section(
                "Who gains and who loses",
                list(self._winners()),
                [self._finding(variant) for variant in self.variants],
            ),
            *(Section(party, list(self._blocks(party))) for party in self._most_affected()),
            Section("Method", [Text(each) for each in self._method]),
        ]

    def _most_affected(self) -> list[str]:
        rows = self._parties[self._parties["verdict"].isin(_SURE)]
        rows = rows[rows["metric"].isin(["total_cost", "peak_liquidity_need"])]
        sizes = rows["difference"].abs().groupby(rows["party"]).sum()
        return [] if self._named else list(sizes.nlargest(_OWN_SECTIONS).index)

    def _finding(self, variant: str) -> Finding:
        rows = self._rows[self._rows["variant"] == variant]
        if rows["verdict"].eq("same").all():
            return Finding(
                f"“{variant}” changes nothing.", "Every figure is the same on every path."
            )
        said = [
            f"For {who(party)}, {clauses}."
            for party in self._named or [ALL]
            if (clauses := self._clauses(rows[rows["party"] == party]))
        ]
        costs = rows[(rows["metric"] == "total_cost") & (rows["party"] != ALL)]
        costs = costs.iloc[np.argsort(-costs["difference"].abs().to_numpy(), kind="stable")]
        sides = []
        for verdict, verb in (("lower", "fall"), ("higher", "rise")):
            if names := list(costs.loc[costs["verdict"] == verdict, "party"]):
                sides.append(f"{verb} for {formats.listing(names, 3)}")
        outcome = ", and ".join(sides) or "change clearly for no party"
        return Finding(f"Under “{variant}”, costs over the run {outcome}.", " ".join(said))

    def _clauses(self, rows: pd.DataFrame) -> str:
        sure = rows[rows["verdict"].isin(_SURE) & rows["metric"].isin(self._leading)]
        clauses = [self._clause(row) for row in sure.head(_MOST_CLAUSES).itertuples()]
        return "; ".join(clauses)

    def _clause(self, row: Any) -> str:
        metric, verb = METRICS[row.metric], "rises" if row.verdict == "higher" else "falls"
        size, (least, most) = abs(row.difference), sorted((abs(row.low), abs(row.high)))
        margin = f" ({metric.words(least)} to {metric.words(most)})"
        if np.isclose(least, most):
            margin = ""
        elif np.isclose(least + most, 2 * size):
            margin = f" (± {metric.words(float(f'{most - size:.2g}'))})"
        level = metric.words(row.value, self._currency)
        return f"{metric.noun} {verb} to {level}, by {metric.words(size)}{margin}"

    def _cautions(self) -> Iterator[Finding]:
        rows = self._rows[self._rows["party"].isin(self._named or [ALL])]
        rows = rows[rows["metric"].isin(self._leading) & (rows["metric"] != "defaulted")]
        rare = rows["metric"].map(lambda name: METRICS[name].from_defaults)
        few, noise = rows["verdict"].eq("too_few"), rows["verdict"].eq("noise")
        tilt = " Run more paths, or tilt the rare defaults: see sampling.tilt."
        for chosen, claim, advice in (
            (few & rare, "Too few defaults occurred to tell some differences.", tilt),
            (few & ~rare, "Too few paths differ to tell some differences.", " Run more paths."),
            (noise, "Some differences are within the noise.", ""),
        ):
            cases = [
                f"{METRICS[str(metric)].noun}{'' if party == ALL else f' for {party}'} under "
                + formats.listing(f"“{name}”" for name in group["variant"])
                for (party, metric), group in rows[chosen].groupby(["party", "metric"], sort=False)
            ]
            if cases:
                more = f"; and {len(cases) - 4} more, marked in the tables" * (len(cases) > 4)
                yield Finding(
                    claim, f"They are: {'; '.join(cases[:4])}{more}.{advice}", Rank.CAUTION
                )

    def _blocks(self, party: str) -> Iterator[Block]:
        rows = self._rows[self._rows["party"] == party]
        groups = {
            name: group.set_index("variant")
            for name in METRICS
            if (group := rows[rows["metric"] == name])[["baseline", "value"]].to_numpy().any()
        }
        if not groups:
            return
        yield self._table(groups)
        charted = [n for n, g in groups.items() if n in self._leading and g["paths_changed"].any()]
        if charted:
            yield Text(_KEY)
        for name in charted[:_MOST_CHARTS]:
            group, metric = groups[name], METRICS[name]
            start = group["baseline"].iloc[0]
            first = pd.DataFrame({"value": start, "verdict": "baseline"}, [self.baseline])
            moved = group.assign(low=start + group["low"], high=start + group["high"])
            chart = study_charts.bars(pd.concat([first, moved]), metric, self._currency, start)
            yield Figure(metric.label, "", chart, half=True)
        layers = {
            label: {self.baseline: groups[name]["baseline"].iloc[0], **groups[name]["value"]}
            for name, label in LAYERS.items()
            if name in groups
        }
        if layers:
            chart = study_charts.piles(pd.DataFrame(layers).fillna(0.0), self._currency)
            yield Figure(
                "The waterfall", "What each layer bears beyond the defaulters' margin.", chart
            )

    def _table(self, groups: dict[str, pd.DataFrame]) -> Table:
        labels, cells = [], []
        for name, group in groups.items():
            size, unit = METRICS[name].scale(group[["baseline", "value"]], self._currency)
            labels.append(", ".join(filter(None, [METRICS[name].label, unit])))
            places = 2 if group[["baseline", "value"]].abs().to_numpy().max() < 10 * size else 1
            row = {self.baseline: formats.fixed(group["baseline"].iloc[0] / size, places)}
            for variant, value, verdict in group[["value", "verdict"]].itertuples():
                row[variant] = (
                    _MARKS.get(verdict, "") + " " + formats.fixed(value / size, places)
                ).strip()
            cells.append(row)
        return Table(
            "Under each variant",
            "Means over paths, but for liquidity at risk. Against the baseline, ~ marks a "
            "difference within the noise, and ? one with too few paths or defaults behind it.",
            [
                words("", labels),
                *(
                    numbers(name, (row.get(name, formats.MISSING) for row in cells))
                    for name in (self.baseline, *self.variants)
                ),
            ],
        )

    def _winners(self) -> Iterator[Block]:
        figures = []
        for variant in self.variants:
            for name in ("total_cost", self._liquidity):
                rows = self._parties.query("variant == @variant and metric == @name")
                rows = rows[rows["verdict"] != "same"].set_index("party")
                top = rows.loc[rows["difference"].abs().nlargest(MOST_ROWS).index]
                top = top.assign(value=top["difference"]).sort_values("value")
                if len(top):
                    title = f"{variant}: change in {METRICS[name].noun}"
                    chart = study_charts.bars(top, METRICS[name], self._currency)
                    figures.append(Figure(title, shown_of(len(top), len(rows)), chart, half=True))
        if figures:
            yield Text(
                "A party gains if its total cost falls: its funding, its credit losses and its "
                "losses on sales and replacement, over the run. A pale bar may be noise."
            )
        yield from figures


_METHOD = (
    "Each variant is compared with the baseline path by path, so what they share cancels. "
    "Intervals are at 95%: Student's for a mean, and a paired bootstrap for liquidity at risk, "
    "which is the 95% quantile of the peak liquidity need. They allow for the number of paths, not "
    "for error in the model or its inputs, and each stands alone: of many, one in 20 will miss. "
    "Exposure and collateral are averages over the days."
)
_PRICED = (
    "CVA, the collateral cost adjustment (CCA) and the funding adjustment are present values of "
    "costs, priced on {:,} paths of their own. The last two overlap, and must not be added."
)
_TILTED = "The defaults of {} are made likelier, and every figure is weighted to undo that."
