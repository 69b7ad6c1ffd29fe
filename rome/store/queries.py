"""Reading the SQL files that ship in sql/."""

from importlib.resources import files


def sql_files(folder: str) -> dict[str, str]:
    """Return the queries in a folder of sql/, keyed and sorted by file name without `.sql`."""
    entries = sorted(files("rome.sql").joinpath(folder).iterdir(), key=lambda entry: entry.name)
    return {e.name[:-4]: e.read_text(encoding="utf-8") for e in entries if e.name.endswith(".sql")}
