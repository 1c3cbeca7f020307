"""Charts in the house style, as plotly's plain JSON, which is far quicker than its objects.

`templates/chart.js` holds the fonts, grid and margins.
"""

import html
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from marginflow.arrays import Floats
from marginflow.report import formats

Json = dict[str, Any]

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, RED, GREY = "#0072B2", "#D55E00", "#8A929E"
PALETTE = (BLUE, "#56B4E9", "#009E73", "#E69F00", RED, "#CC79A7", GREY)
PATHS_FOR_A_TAIL = 20
"""The fewest paths from which the 5% and 95% quantiles are shown."""


def label(text: str) -> str:
    """Text that plotly, which reads tags in its labels, shows as it stands."""
    return html.escape(text, quote=False)


def values(array: ArrayLike, size: float = 1.0, figures: int = 6) -> list[float | None]:
    """Numbers in units of `size`, short enough for a page."""
    scaled = np.asarray(array, dtype=float) / size
    return [float(f"{each:.{figures}g}") if np.isfinite(each) else None for each in scaled]


def chart(traces: Sequence[Json], across: Json, up: Json, **layout: Any) -> Json:
    """Traces on two axes, with a legend if more than one has a name."""
    named = sum("name" in trace and trace.get("showlegend", True) for trace in traces)
    axes = {"xaxis": across, "yaxis": up, "showlegend": named > 1}
    return {"data": list(traces), "layout": axes | layout}


def axis(title: str, **more: Any) -> Json:
    return {"title": {"text": label(title)}, **more}


def line(x: Sequence[Any], y: Sequence[Any], name: str, colour: str, **style: str) -> Json:
    return {
        "x": x,
        "y": y,
        "name": label(name),
        "mode": "lines" if len(x) > 1 else "markers",
        "line": {"color": colour, "width": 1.8, **style},
    }


def points(x: Sequence[Any], y: Sequence[Any], colour: str = BLUE) -> Json:
    marker = {"color": colour, "size": 4, "opacity": 0.4}
    return {"x": x, "y": y, "mode": "markers", "marker": marker, "hoverinfo": "x+y"}


def money_axis(title: str, sample: ArrayLike, currency: str) -> tuple[Json, float]:
    """An axis in the unit that suits `sample`, and the size of that unit."""
    scale = formats.scale_for(np.nanmax(np.abs(np.asarray(sample, dtype=float)), initial=0.0))
    unit = scale.unit(currency)
    return axis(f"{title}, {unit}" if title else unit, rangemode="tozero"), scale.size


def over_time(dates: pd.DatetimeIndex, traces: Sequence[Json], up: Json) -> Json:
    """A chart by date. Its traces take their `x` from `days`."""
    span = (dates[-1] - dates[0]).days
    across: Json = {"type": "date", "tickformat": "%b\n%Y", "nticks": 8}
    if span <= 180:  # plotly would put its ticks on Sundays, or between the days
        step = max(1, len(dates) // 5) if len(dates) < 20 else 5 * -(-len(dates) // 35)
        across |= {"tickformat": "%-d %b", "tickvals": days(dates[::step])}
    return chart(traces, across | {"hoverformat": "%-d %b %Y"}, up, hovermode="x unified")


def days(dates: pd.DatetimeIndex) -> list[str]:
    return list(dates.strftime("%Y-%m-%d"))


def lines(table: pd.DataFrame, currency: str, colours: Sequence[str] = (BLUE, RED, GREY)) -> Json:
    """A line for each column of amounts, by date."""
    dates, (up, size) = pd.DatetimeIndex(table.index), money_axis("", table, currency)
    dashes = cycle(("solid", "solid", "dash", "dot"))
    traces = [
        line(days(dates), values(table[name], size), name, colour, dash=dash)
        for name, colour, dash in zip(table.columns, cycle(colours), dashes)
    ]
    return over_time(dates, traces, up)


def stack(table: pd.DataFrame, currency: str) -> Json:
    """The columns of amounts piled up, by date."""
    dates, (up, size) = pd.DatetimeIndex(table.index), money_axis("", table.sum(axis=1), currency)
    traces = [
        line(days(dates), values(table[name], size), name, colour)
        | {"stackgroup": "all", "fillcolor": f"{colour}cc", "line": {"width": 0, "color": colour}}
        for name, colour in zip(table.columns, cycle(PALETTE))
    ]
    return over_time(dates, traces, up)


def fan(dates: pd.DatetimeIndex, paths: Floats, currency: str, colour: str = BLUE) -> Json:
    """[path, day] amounts: the one path, or the mean of many within their spread."""
    x = days(dates)
    if len(paths) == 1:
        up, size = money_axis("", paths, currency)
        return over_time(dates, [line(x, values(paths[0], size), "Amount", colour)], up)
    bands: Mapping[str, tuple[float, float]] = {"Range of paths": (0.0, 1.0)}
    if len(paths) >= PATHS_FOR_A_TAIL:
        bands = {"90% of paths": (0.05, 0.95), "Middle half": (0.25, 0.75)}
    edges, mean = np.quantile(paths, list(bands.values()), axis=0), paths.mean(axis=0)
    up, size = money_axis("", [*edges.ravel(), *mean], currency)
    traces = []
    for (name, shares), pair, opacity in zip(bands.items(), edges, (0.14, 0.24), strict=False):
        low, high = (
            line(x, values(edge, size), name, colour)
            | {"line": {"width": 0, "color": colour}, "legendgroup": name}
            | {"hovertemplate": f"{share:.0%} quantile: %{{y}}<extra></extra>"}
            for edge, share in zip(pair, shares, strict=True)
        )
        fill = {"fill": "tonexty", "fillcolor": f"{colour}{round(255 * opacity):02x}"}
        traces += [low | {"showlegend": False}, high | fill]
    return over_time(dates, [*traces, line(x, values(mean, size), "Mean", colour)], up)


def histogram(sample: Floats, title: str, currency: str, colour: str = BLUE) -> Json:
    """How one amount is spread over paths."""
    across, size = money_axis(title, sample, currency)
    counts, edges = np.histogram(sample, min(30, 2 + 2 * int(len(sample) ** 0.5)))
    bars = {
        "type": "bar",
        "x": values((edges[1:] + edges[:-1]) / 2, size),
        "y": values(100 * counts / len(sample)),
        "marker": {"color": colour, "opacity": 0.8},
        "hoverinfo": "x+y",
    }
    return chart([bars], across | {"rangemode": "normal"}, axis("% of paths"), bargap=0.08)
