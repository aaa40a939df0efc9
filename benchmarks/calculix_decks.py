"""Runs `bladerom inspect` on the solid decks of Debian's calculix-ccx-test, and counts those it reads.

Usage: python benchmarks/calculix_decks.py [FOLDER]
"""

import io
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path

from bladerom.cli.main import main
from bladerom.io.text import read_text

DEBIAN_FOLDER = "/usr/share/doc/calculix-ccx-test/examples/test"
SOLIDS = {"C3D4", "C3D10", "C3D8", "C3D8R", "C3D20", "C3D20R"}


def is_solid(deck: Path) -> bool:
    types = re.findall(r"^\*ELEMENT,.*?TYPE=(\w+)", read_text(deck).upper().replace(" ", ""), re.MULTILINE)
    return bool(types) and SOLIDS.issuperset(types)


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else DEBIAN_FOLDER)
    decks = [deck for deck in sorted(folder.glob("*.inp*")) if is_solid(deck)]
    if not decks:
        sys.exit(f"{folder} holds no solid deck: install calculix-ccx-test.")
    with redirect_stdout(io.StringIO()):
        read = sum(main(["inspect", str(deck)]) == 0 for deck in decks)
    print(f"{read} of {len(decks)} decks read")
