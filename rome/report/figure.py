"""One node's chart as a Plotly figure, in the report's colours."""

from html import escape
from typing import TYPE_CHECKING

import numpy as np

from rome.pipeline.problem import Problem
from rome.pipeline.results import FinalForecast
from rome.report.series import abnormal_spans, date_format, recent_history

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_INK, _BLUE, _ORANGE, _RED = "#1c2530", "#1f5fa8", "#d9822b", "#b0311f"
_OPACITY = {95: 0.1, 80: 0.2}  # by interval level


def series_figure(problem: Problem, final: FinalForecast, node: int) -> "Figure":
    """Plot a node's recent history, anomalies, base forecast, final forecast and intervals."""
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
    # Plotly reads tags in titles, and these are users' text.
    return figure.update_layout(
        title=escape(snapshot.nodes.name(node), quote=False),
        yaxis_title=escape(problem.settings.value or "", quote=False),
        xaxis_hoverformat=date_format(snapshot.frequency),
        template="plotly_white",
        hovermode="x unified",
        legend={"orientation": "h", "traceorder": "normal"},
    )
