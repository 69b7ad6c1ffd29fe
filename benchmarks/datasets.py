"""The public data sets, known by file name. docs/benchmarks.md has their sources."""

from dataclasses import dataclass
from pathlib import Path

from rome.core.snapshot import Snapshot
from rome.ingest.series import read_observations
from rome.settings.schema import Settings

_KNOWN = {
    "tourism_monthly": ("nights", "state/zone/region * purpose"),
    "aus_retail": ("turnover", "state * industry_group/industry"),
    "labour": ("employed", "state * gender * status"),
    "brazil_admissions": ("admissions", "region/state/microregion/municipality * disease"),
}


@dataclass(frozen=True)
class Dataset:
    path: Path
    value: str
    hierarchy: str

    @classmethod
    def named(cls, path: str) -> "Dataset":
        """PATH, or PATH:FORMULA for another hierarchy, summed over the keys that it leaves out."""
        file, _, formula = path.partition(":")
        value, usual = _KNOWN[Path(file).name.partition(".")[0]]
        return cls(Path(file).absolute(), value, formula or usual)

    @property
    def settings(self) -> Settings:
        return Settings(
            data=self.path,
            time=("month",),
            value=self.value,
            hierarchy=self.hierarchy,
            duplicates="sum",
        )

    @property
    def flags(self) -> list[object]:
        return [self.path, "--time", "month", "--value", self.value, "--hierarchy", self.hierarchy]

    def snapshot(self) -> Snapshot:
        observations, _ = read_observations(self.path, self.settings)
        return Snapshot.at(observations, observations.end, "zero")
