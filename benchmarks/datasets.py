"""The public data sets, known by file name. docs/benchmarks.md has their sources."""

from dataclasses import dataclass
from pathlib import Path

from rome.history.snapshot import Snapshot
from rome.reading.series.history import read_observations
from rome.settings.schema import Settings

# The columns of time and of values, and the hierarchy.
_KNOWN = {
    "tourism_monthly": ("month", "nights", "state/zone/region * purpose"),
    "aus_retail": ("month", "turnover", "state * industry_group/industry"),
    "labour": ("month", "employed", "state * gender * status"),
    "brazil_admissions": ("month", "admissions", "region/state/microregion/municipality * disease"),
    "tourism_small": ("period", "value", "purpose/state/area"),
    "wiki2": ("period", "value", "language/access/agent/article"),
    "traffic": ("period", "value", "half/quarter_group/lane"),
    "carparts": ("period", "value", "part"),
    "chicago_l": ("period", "value", "line/station"),
    "pasta": ("period", "value", "brand/item"),
    "orange_juice": ("period", "value", "store * brand/product"),
    "m5_store_dept": ("period", "value", "state/store * category/dept"),
    "m5_items": ("period", "value", "state/store * category/dept/item"),
    "frat": ("period", "value", "state/store * category/upc"),
    "sfo_passengers": ("period", "value", "market/region * airline"),
    "iowa_liquor": ("period", "value", "county * type/category"),
    "vn2": ("period", "value", "store * department/product"),
    "rossmann": ("period", "value", "store_type/store"),
    "bakery": ("period", "value", "article"),
    "hospital": ("period", "value", "product"),
}


@dataclass(frozen=True)
class Dataset:
    path: Path
    time: str
    value: str
    hierarchy: str

    @classmethod
    def named(cls, path: str) -> "Dataset":
        """PATH, or PATH:FORMULA for another hierarchy, summed over the keys that it leaves out."""
        file, _, formula = path.partition(":")
        time, value, usual = _KNOWN[Path(file).name.partition(".")[0]]
        return cls(Path(file).absolute(), time, value, formula or usual)

    @property
    def name(self) -> str:
        return self.path.name.partition(".")[0]

    @property
    def folder_name(self) -> str:
        """A workspace holds one hierarchy, and the same keys may be nested or crossed."""
        return f"{self.name}-{self.hierarchy}".replace("/", "-").replace("*", "+").replace(" ", "")

    @property
    def keywords(self) -> dict[str, str]:
        return {
            "data": str(self.path),
            "time": self.time,
            "value": self.value,
            "hierarchy": self.hierarchy,
            "duplicates": "sum",
            "gaps": "interpolate" if self.name in ("carparts", "orange_juice") else "zero",
        }

    @property
    def settings(self) -> Settings:
        return Settings(**self.keywords)

    @property
    def flags(self) -> list[object]:
        return [
            self.path,
            "--time",
            self.time,
            "--value",
            self.value,
            "--hierarchy",
            self.hierarchy,
        ]

    def snapshot(self) -> Snapshot:
        observations, _ = read_observations(self.path, self.settings)
        return Snapshot.at(observations, observations.end, self.settings.gaps)
