"""One node's chart as a Plotly figure, in the report's colours."""

from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from rome.explanation.components import BASELINE
from rome.problem import Problem
from rome.report.series import (
    LifeMarks,
    abnormal_spans,
    colours_of,
    date_format,
    life_marks,
    recent_history,
    shown_periods,
)
from rome.results import FinalForecast

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_INK, _BLUE, _ORANGE, _RED = "#1c2530", "#1f5fa8", "#d9822b", "#b0311f"
_GREY, _SHADE = "#5d6875", "rgba(125,136,150,0.22)"
_OPACITY = {95: 0.1, 80: 0.2}  # by interval level


def series_figure(problem: Problem, final: FinalForecast, node: int) -> "Figure":
    """Plot a node's recent history, anomalies, status, forecasts, intervals and components."""
    from plotly import graph_objects as go

    snapshot, forecasts = problem.snapshot, final.forecasts
    dates, (history,) = recent_history(snapshot, len(forecasts.periods), snapshot.nodes.row[[node]])
    past, future = dates.tolist(), forecasts.periods.tolist()
    forecast = forecasts.forecast[node]
    mode = "lines" if len(future) > 1 else "markers"
    figure = go.Figure()
    for level, opacity in _OPACITY.items():
        lower, upper = (side[node] for side in forecasts.intervals[level])
        colour = f"rgba(31,95,168,{opacity})"
        figure.add_scatter(
            name=f"{level}% interval",
            x=future + future[::-1],
            y=np.r_[upper, lower[::-1]].tolist(),
            mode="lines",
            fill="toself",
            fillcolor=colour,
            line={"color": colour, "width": 0 if mode == "lines" else 12},
            hoverinfo="skip",
        )
    figure.add_scatter(
        x=[past[-1], future[0]],
        y=[history[-1], forecast[0]],
        mode="lines",
        line={"color": _BLUE, "width": 1},
        showlegend=False,
        hoverinfo="skip",
    )
    lines = (
        ("History", past, history, "lines", {"color": _INK, "width": 1.5}),
        (
            "Baseline",
            future,
            final.components[BASELINE][node],
            mode,
            {"color": _GREY, "dash": "dot"},
        ),
        ("Base", future, forecasts.base[node], mode, {"color": _ORANGE, "dash": "dash"}),
        ("Forecast", future, forecast, mode, {"color": _BLUE, "width": 2.6}),
    )
    for rank, (name, x, y, line_mode, line) in enumerate(lines):
        figure.add_scatter(name=name, x=x, y=y.tolist(), mode=line_mode, line=line, legendrank=rank)
    spans = abnormal_spans(snapshot, final.flags).get(snapshot.nodes.row[node], [])
    for name in dict.fromkeys(name for name, _, _ in spans):
        marked = [
            t
            for t, period in enumerate(dates.astype(str))
            if any(kind == name and first <= period <= last for kind, first, last in spans)
        ]
        marker = {"color": _RED, "size": 10, "symbol": "circle-open", "line": {"width": 2}}
        x, y = dates[marked].tolist(), history[marked].tolist()
        figure.add_scatter(name=name, x=x, y=y, mode="markers", marker=marker)
    _add_components(figure, final, node)
    name = snapshot.hierarchy.ids[snapshot.nodes.row[node]]
    status = final.status[final.status.series_id == name]
    lives = life_marks(status, snapshot.frequency, shown_periods(snapshot, dates, len(future)))
    # Plotly reads tags in titles, and these are users' text.
    return figure.update_layout(
        title=escape(snapshot.nodes.name(node), quote=False),
        yaxis_title=escape(problem.settings.value or "", quote=False),
        xaxis_hoverformat=date_format(snapshot.frequency),
        shapes=_shapes(lives.get(name, LifeMarks())),
        template="plotly_white",
        hovermode="x unified",
        legend={"orientation": "h", "traceorder": "normal"},
    )


def _add_components(figure: "Figure", final: FinalForecast, node: int) -> None:
    """Stack the components other than the baseline as bars, in a panel below the series."""
    colours, future = colours_of(final.components), final.forecasts.periods.tolist()
    for name, values in final.components.items():
        if name != BASELINE and values[node].any():
            figure.add_bar(
                name=escape(name, quote=False),
                x=future,
                y=values[node].tolist(),
                yaxis="y2",
                marker={"color": colours[name]},
            )
    if any(trace.type == "bar" for trace in figure.data):
        figure.update_layout(
            barmode="relative",
            height=600,
            xaxis={"anchor": "y2"},
            yaxis={"domain": [0.36, 1]},
            yaxis2={"domain": [0, 0.3], "title": "Added to the baseline", "side": "right"},
        )


def _shapes(marks: LifeMarks) -> list[dict[str, Any]]:
    """Make Plotly's shapes: a band for each unavailable stretch, a line for a launch or an end."""
    full_height = {"yref": "paper", "y0": 0, "y1": 1}
    bands: list[dict[str, Any]] = [
        {
            "type": "rect",
            "name": "Unavailable",
            "x0": since,
            "x1": until,
            "fillcolor": _SHADE,
            "line": {"width": 0},
            "layer": "below",
            "legendgroup": "Unavailable",
            "showlegend": k == 0,
        }
        for k, (since, until) in enumerate(marks.unavailable)
    ]
    label = {"textposition": "end", "textangle": 0, "xanchor": "left", "yanchor": "top"}
    lines: list[dict[str, Any]] = [
        {
            "type": "line",
            "name": name,
            "x0": when,
            "x1": when,
            "line": {"color": _GREY, "width": 1, "dash": "dot"},
            "label": label | {"text": f" {name}", "font": {"color": _GREY}},
        }
        for name, when in marks.milestones
    ]
    return [shape | full_height for shape in (*bands, *lines)]
