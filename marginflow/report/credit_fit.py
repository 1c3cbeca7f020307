"""A page that shows how well fitted rating intensities describe their events."""

from importlib.resources import files
from typing import Any, Protocol

import jinja2
import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs
from plotly.subplots import make_subplots
from scipy import stats

_OBSERVED, _FITTED, _BAND = "#0072B2", "#D55E00", "#8a8f98"
_MOST_POINTS = 500
_LEVEL = 0.05


class Fit(Protocol):
    """The result of `fit_credit`."""

    @property
    def model(self) -> str: ...
    @property
    def source(self) -> str: ...
    @property
    def years(self) -> float: ...
    @property
    def parameters(self) -> pd.DataFrame: ...
    @property
    def summary(self) -> pd.DataFrame: ...
    @property
    def candidates(self) -> pd.DataFrame: ...
    @property
    def residuals(self) -> pd.DataFrame: ...
    @property
    def branching_ratio(self) -> float: ...
    @property
    def notes(self) -> tuple[str, ...]: ...
    def to_toml(self) -> str: ...


def fit_page(fit: Fit) -> str:
    """One HTML file that needs no network."""
    sections = [
        {
            "summary": row,
            "verdict": verdict(row["ks_p_value"], row["ljung_box_p_value"]),
            "parameters": _of_type(fit.parameters, row["type"]).to_dict("records"),
            "candidates": _of_type(fit.candidates, row["type"]).to_dict("records"),
            "chart": fit_chart(_of_type(fit.residuals, row["type"])).to_html(
                full_html=False,
                include_plotlyjs=False,
                div_id=f"chart-{number}",
                config={"displayModeBar": False, "responsive": True},
            ),
        }
        for number, row in enumerate(fit.summary.to_dict("records"))
    ]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"figure": figure, "p_value": p_value}
    template = files(__package__).joinpath("credit_fit.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        fit=fit, sections=sections, plotly=get_plotlyjs()
    )


def verdict(ks_p_value: float, ljung_box_p_value: float) -> str:
    """The two tests of one type's rescaled waits, in words."""
    faults = [
        words
        for p, words in ((ks_p_value, "not exponential"), (ljung_box_p_value, "not independent"))
        if p < _LEVEL
    ]
    if not faults:
        return "Not rejected at 5%."
    return f"Rejected at 5%: the rescaled waits are {' and '.join(faults)}."


def figure(value: float) -> str:
    """An estimate or its standard error."""
    if not np.isfinite(value):
        return "" if np.isnan(value) else "unbounded"
    return f"{value:,.2f}" if abs(value) >= 1 else f"{value:.3g}"


def p_value(value: float) -> str:
    """A p-value."""
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def fit_chart(residuals: pd.DataFrame) -> go.Figure:
    """One type's events against the fit, over time and as rescaled waits."""
    count, dated = len(residuals), "date" in residuals
    shown = np.unique(np.linspace(0, count - 1, _MOST_POINTS).astype(int))
    when = residuals["date" if dated else "time"].to_numpy()[shown]
    titles = "Events so far", "Rescaled waits against the exponential", "Each wait and the next"
    chart = make_subplots(1, 3, subplot_titles=titles, horizontal_spacing=0.08)

    def line(column: int, x: Any, y: Any, name: str, colour: str, dash: str = "solid") -> None:
        new = name not in {trace.name for trace in chart.data}
        style = {"color": colour, "dash": dash, "width": 1.8}
        trace = go.Scatter(x=x, y=y, name=name, legendgroup=name, showlegend=new, line=style)
        chart.add_trace(trace.update(mode="lines"), 1, column)

    line(1, when, shown + 1, "Observed", _OBSERVED)
    line(1, when, residuals["expected"].to_numpy()[shown], "Model", _FITTED, "dash")

    uniforms = -np.expm1(-residuals["rescaled_wait"].to_numpy())
    quantiles, band = np.sort(uniforms)[shown], stats.kstwo.isf(_LEVEL, count)
    line(2, quantiles, (shown + 0.5) / count - quantiles, "Observed", _OBSERVED)
    line(2, [0, 1], [0, 0], "Model", _FITTED, "dash")
    for edge in (band, -band):
        line(2, [0, 1], [edge, edge], "95% band", _BAND, "dot")

    pairs = np.unique(np.linspace(0, count - 2, 4 * _MOST_POINTS).astype(int))
    marker = {"color": _OBSERVED, "size": 3, "opacity": 0.55}
    points = {"x": uniforms[pairs], "y": uniforms[pairs + 1], "mode": "markers", "marker": marker}
    chart.add_trace(go.Scatter(points, showlegend=False, hoverinfo="skip"), 1, 3)

    labels = (
        ("Date" if dated else "Years", "Events"),
        ("Model's probability of a shorter wait", "Observed share less the model's"),
        ("Wait, as a probability", "Next wait, as a probability"),
    )
    for column, (across, up) in enumerate(labels, 1):
        chart.update_xaxes(title_text=across, row=1, col=column)
        chart.update_yaxes(title_text=up, title_standoff=6, row=1, col=column)
    return chart.update_annotations(font_size=14).update_layout(
        template="plotly_white",
        height=370,
        margin={"l": 60, "r": 10, "t": 35, "b": 40},
        legend={"orientation": "h", "y": -0.25},
    )


def _of_type(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return table[table["type"] == name]
