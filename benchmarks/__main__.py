"""Runs the benchmarks named on the command line, or all, and prints their figures."""

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

import pandas as pd

from bladerom.core.threads import single_threaded_blas

NAMES = (
    "paper",
    "reliability",
    "accuracy",
    "calculix",
    "rotors",
    "speed",
    "overhead",
    "laws",
    "peers",
    "cycles",
    "life",
    "tails",
    "campaign",
    "scale",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    parser.add_argument("--folder", type=Path, help="keeps the trained models there, and reuses them")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"there is no benchmark {unknown.pop()}")
    with tempfile.TemporaryDirectory(prefix="bladerom-") as scratch, single_threaded_blas():
        for name in arguments.names or NAMES:
            print(f"\n## {name}\n", flush=True)
            for title, figure in (
                import_module(f"benchmarks.{name}")
                .measure((arguments.folder or Path(scratch)).absolute())
                .items()
            ):
                if isinstance(figure, pd.DataFrame):
                    figure = f"\n\n{figure.to_markdown(index=False, floatfmt='.3g')}\n"
                print(
                    f"{title}: {figure:.4g}" if isinstance(figure, float) else f"{title}: {figure}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
