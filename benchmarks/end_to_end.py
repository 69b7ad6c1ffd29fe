"""One whole first run: the time of each step, the share that is fitting, and peak memory.

Arguments after the file go to `rome run`.
"""

import argparse
from tempfile import TemporaryDirectory

from benchmarks.datasets import Dataset
from benchmarks.measure import ROME, measure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Dataset.named)
    parser.add_argument("flags", nargs=argparse.REMAINDER)
    args = parser.parse_args()
    with TemporaryDirectory() as folder:
        run = measure([*ROME, "run", *args.data.flags, "--workspace", folder, *args.flags])
    for name, seconds in run.steps.items():
        print(f"{name:<36}{seconds:8.1f} s")
    fitting = sum(seconds for name, seconds in run.steps.items() if name.startswith("Fit"))
    print(f"{run}; fitting is {fitting / run.seconds:.0%}\n\n{run.stdout}")


if __name__ == "__main__":
    main()
