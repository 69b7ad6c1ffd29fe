"""The notes of the user's overrides, by the node that each is on."""

from dataclasses import dataclass

import pandas as pd

from rome.common.formatting import amount
from rome.hierarchy.nodes import Nodes


@dataclass(frozen=True)
class NoteRow:
    """One note, with the fields of a finding in the report's lists."""

    node: int
    name: str
    label: str  # of its periods
    when: str  # that label, and what the override did
    detail: str
    steps: range  # of the horizon, from 0


def note_rows(notes: pd.DataFrame, nodes: Nodes) -> list[NoteRow]:
    """Word the stored notes of a run for its report."""
    node_of_id = {name: node for node, name in enumerate(nodes.ids)} if len(notes) else {}
    rows = []
    for row in notes.itertuples():
        node, when = node_of_id[row.series_id], row.label
        if pd.notna(row.change):
            when += f", {row.change}"
        elif pd.notna(row.forecast):
            when += f", at {amount(row.forecast)}"
        steps = range(row.first_step - 1, row.last_step)
        rows.append(NoteRow(node, nodes.name(node), row.label, when, row.note, steps))
    return rows
