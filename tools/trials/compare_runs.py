"""Fails unless two results folders of the small study agree. Usage: compare_runs.py REFERENCE OTHER"""

import sys
from pathlib import Path

import pandas as pd

from bladerom.store import layout

# A resumed solve starts from other guesses, and rounding can then tip the choice of a cubature point.
TOLERANCE = 1e-3
# The true errors bring in the full solution, over the whole part.
COLUMNS = {layout.PROBES: ["u2", "p", "s22"], layout.HISTORY: ["enriched", "error_p", "error_s11"]}


def main() -> None:
    differences = []
    for pattern, columns in COLUMNS.items():
        reference, other = (
            pd.read_csv(Path(folder, pattern.format(label="new")))[columns] for folder in sys.argv[1:]
        )
        # An error is relative already.
        scale = reference.abs().max() if pattern == layout.PROBES else 1
        differences.append(((other - reference).abs() / scale).max(skipna=False))
    found = pd.concat(differences)
    if not (found <= TOLERANCE).all():
        sys.exit(f"The runs differ:\n{found.to_string()}")
    print(f"The runs agree within {found.max():.1e}.")


if __name__ == "__main__":
    main()
