"""Rules of the code's structure that import-linter cannot hold."""

import ast
import re
from collections import Counter

from rome.models.loading import built_in_models
from rome.settings import DEFAULT_MODELS
from rome.settings.schema import Settings
from tests.running import ROOT

SOURCE = sorted(
    path
    for pattern in ("rome/**/*.py", "rome/report/*.*", "flows/*.py", "sql/*/*.sql")
    for path in ROOT.glob(pattern)
    if not path.is_relative_to(ROOT / "rome/flows")
)


def test_only_the_models_package_and_the_default_list_name_a_model():
    name = re.compile(
        rf"(?<![a-z])({'|'.join(built_in_models(Settings()))})(?![a-z])", re.IGNORECASE
    )
    exempt = [ROOT / "rome/models", ROOT / "sql/migrations"]
    exempt.append(ROOT / "rome/calendars/holidays.py")  # which speaks of bank holidays
    exempt.append(ROOT / "rome/history/effects/__init__.py")  # a regression with ARIMA errors
    lines = {
        line
        for path in SOURCE
        if not any(map(path.is_relative_to, exempt))
        for line in path.read_text().splitlines()
        if name.search(line) and not (path.name == "schema.py" and "chronos" in line)  # its setting
    }
    assert lines == {f"DEFAULT_MODELS = {DEFAULT_MODELS}".replace("'", '"')}


def test_each_class_name_means_one_thing():
    names = Counter(
        node.name
        for path in set(SOURCE)
        if path.suffix == ".py"
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert names and [name for name, count in names.items() if count > 1] == []
