"""A first run with the default settings, beside release 0.1's."""

import argparse
import sys
from tempfile import TemporaryDirectory

from benchmarks.datasets import Dataset
from benchmarks.measure import measure
from benchmarks.released import environment


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Dataset.named)
    args = parser.parse_args()
    command = [sys.executable, "-P", "-m", "rome", "run", *args.data.flags]
    runs = {}
    for name, flags, env in (
        ("default", [], None),
        ("bank", ["--models", "bank"], None),
        ("release 0.1", [], environment()),
    ):
        with TemporaryDirectory() as folder:
            runs[name] = measure([*command, *flags, "--workspace", folder], env)
        print(f"{name}: {runs[name]}\n{runs[name].stderr}", flush=True)
    for name in ("default", "bank"):
        print(f"{name}: {runs['release 0.1'].seconds / runs[name].seconds:.1f} times faster")


if __name__ == "__main__":
    main()
