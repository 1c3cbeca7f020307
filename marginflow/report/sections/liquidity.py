"""Margin calls, the liquid assets that they take, and the calls that go unmet."""

from collections.abc import Iterator

import numpy as np

from marginflow.report import charts, formats
from marginflow.report.blocks import Block, Figure, Finding, Rank, Text, amounts
from marginflow.report.formats import NEGLIGIBLE
from marginflow.report.rankings import leading, ranking
from marginflow.report.run import Run
from marginflow.report.uncertainty import varies

TITLE = "Margin calls and liquidity"


def findings(run: Run) -> Iterator[Finding]:
    if len(run.dates) == 1:
        yield Finding("The run covers day 0 only.", "It shows opening positions, and no flows.")
    else:
        yield _need(run)
    yield from _shortfalls(run)


def blocks(run: Run) -> Iterator[Block]:
    figures = []
    for column, title, note, colour in (
        ("margin_called", "Margin called each day", "Deliveries and returns.", charts.BLUE),
        ("liquidity_need", "Liquidity need", "Summed over the parties.", charts.BLUE),
        ("shortfall", "Due but unpaid", "Calls and payments not met.", charts.RED),
    ):
        paths = run.system(column)
        if len(run.dates) > 1 and paths.max() > NEGLIGIBLE:
            data = run.fan(paths, colour)
            figures.append(Figure(title, note, data, half=True))
    if not figures:
        return
    yield Text(
        "A party's liquidity need is the net outflow of its cash and securities since day 0, with "
        "whatever more it owes and has not paid. Its peak is the buffer that it would have needed."
    )
    yield from figures
    summary = run.summary("peak_liquidity_need")
    if len(names := leading(summary).index):
        more = []
        for metric, heading in (("margin_called", "Called"), ("peak_shortfall", "Peak unpaid")):
            means = run.summary(metric)["mean"][names]
            if means.max() > NEGLIGIBLE:
                more.append(amounts(heading + ", mean" * (run.paths > 1), means, run.currency))
        note = "Called is the sum of all margin calls on the party."
        yield ranking(run, summary, "Peak liquidity need by party", note, *more)


def _need(run: Run) -> Finding:
    need, called = run.system("liquidity_need"), run.system("margin_called")
    peaks, calls = need.max(axis=1), "No margin is called after day 0."
    if called.max() > NEGLIGIBLE:
        busiest = f", {formats.day(run.dates[int(called.argmax())])}," if run.paths == 1 else ""
        most = run.mean_in_words(called.max(axis=1))
        calls = f"Margin calls on the busiest day{busiest} come to {most}."
    if peaks.max() <= NEGLIGIBLE:
        return Finding("No party needs liquidity.", calls)
    when = "" if varies(peaks) else f" on {formats.day(run.dates[int(need[0].argmax())])}"
    means = run.summary("peak_liquidity_need")["mean"]
    average = " on average" if varies(peaks) else ""
    support = (
        run.tail_in_words(peaks),
        f"{means.index[0]} needs the most, {run.money(means.iloc[0])}{average}.",
        calls,
    )
    return Finding(
        f"The parties' joint liquidity need peaks at {run.mean_in_words(peaks)}{when}.",
        " ".join(filter(None, support)),
    )


def _shortfalls(run: Run) -> Iterator[Finding]:
    peaks = run.system("shortfall").max(axis=1)
    if not len(hits := np.flatnonzero(peaks > NEGLIGIBLE)):
        return
    means = run.summary("peak_shortfall")["mean"]
    names = means.index[means > 0]
    where = f" on {run.share_in_words(hits)}" if run.paths > 1 else ""
    yield Finding(
        f"Calls or payments go unmet{where}.",
        f"At the worst, {run.money(peaks.max())} is due and unpaid. "
        f"{formats.listing(names)} {'falls' if len(names) == 1 else 'fall'} short.",
        Rank.SHORTFALL,
    )
