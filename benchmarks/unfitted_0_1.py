"""Release 0.1 with base forecasts from a file. `benchmarks.scale` runs this on that code.

Arguments: the file, and then those of `rome`.
"""

import sys

import numpy as np


def main() -> None:
    from rome.cli import main as rome
    from rome.forecast.fits import BaseForecasts
    from rome.pipeline import fitting

    arrays = dict(np.load(sys.argv.pop(1)))
    ids = arrays.pop("ids").tolist()

    def given(run, snapshots, progress):
        (snapshot,) = snapshots
        assert list(snapshot.hierarchy.ids) == ids
        base = BaseForecasts(**arrays, names=("the bank",) * len(ids))
        return [fitting.Fitted(snapshot, {"ets": base})]

    fitting._fit = given  # noqa: SLF001
    rome()


if __name__ == "__main__":
    main()
