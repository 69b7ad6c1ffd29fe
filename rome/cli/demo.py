"""The command `rome demo`, which runs three months in a row on generated data."""

from pathlib import Path
from typing import Annotated

import typer

from rome.cli.output import say
from rome.common.errors import InputError

_SETTINGS = """\
# The demo's settings. The data are generated, and describe nothing real.
data = "generated_sales_with_changes.csv"
time = "month"
value = "sales"
hierarchy = "region/store * product"
available = "available"
lifecycle = "generated_lifecycle.csv"
workspace = "."
"""


def demo(
    workspace: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("rome-demo"),
) -> None:
    """Run the whole pipeline on generated data."""
    from rome.cli.demo_data import LIFECYCLE, STORY, generated_sales, with_changes
    from rome.cli.launch import launch
    from rome.runs.intake import Intake
    from rome.settings.file import load_settings

    config, data = workspace / "rome.toml", workspace / "generated_sales.csv"
    if workspace.is_file() or (
        not data.exists() and (config.exists() or (workspace / "warehouse.duckdb").exists())
    ):
        raise InputError(f"{workspace} holds other work. Name a new folder with --workspace.")
    workspace.mkdir(parents=True, exist_ok=True)
    sales = generated_sales()
    sales.to_csv(data, index=False)  # for the docs' examples, which need no further setting
    with_changes(sales).to_csv(workspace / "generated_sales_with_changes.csv", index=False)
    (workspace / "generated_lifecycle.csv").write_text(LIFECYCLE, encoding="utf-8")
    config.write_text(_SETTINGS, encoding="utf-8")
    say(STORY)
    origins = sales.month.unique()[-3:]
    first, *later = (load_settings(config, {"origin": origin}) for origin in origins)
    launch(Intake(first), then=later, briefly=True)
