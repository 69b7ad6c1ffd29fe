"""The files of sql/."""

from importlib.resources import files


def sql_files(folder: str) -> dict[str, str]:
    """The queries in a folder of sql/, by name and in order."""
    entries = sorted(files("rome.sql").joinpath(folder).iterdir(), key=lambda entry: entry.name)
    return {e.name[:-4]: e.read_text(encoding="utf-8") for e in entries if e.name.endswith(".sql")}
