"""Meshes, studies and workflow runs that the tests share."""

import copy
import itertools
import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml

from bladerom.fem.constraints.supports import Support
from bladerom.fem.constraints.whole import Constraints
from bladerom.fem.solvers.stiffness import stiffness_matrix
from bladerom.materials.laws.table import coefficient_names
from bladerom.materials.material import Material
from bladerom.mesh.elements import ELEMENTS, KIND_BY_NAME
from bladerom.mesh.mesh import Mesh

ROOT = Path(__file__).resolve().parents[1]
BOWTIE = ROOT / "config/bowtie/study.yaml"

_ENTRY = yaml.safe_load(BOWTIE.read_text())["materials"][0]
ALLOY = Material(
    *("alloy", "evp", _ENTRY["density"], 20.0, np.array(_ENTRY["temperature"], float)),
    {name: np.array(_ENTRY[name], float) for name in coefficient_names("evp") if name in _ENTRY},
)

_CUBE = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
_PIECES = {
    "hex": [range(8)],
    "wed": [(0, 1, 2, 4, 5, 6), (0, 2, 3, 4, 6, 7)],
    "tet": [(0, 1, 2, 6), (0, 2, 3, 6), (0, 3, 7, 6), (0, 7, 4, 6), (0, 4, 5, 6), (0, 5, 1, 6)],
    "pyr": [(*face[::-1], 8) for face in ELEMENTS[KIND_BY_NAME["hex8"]].faces],
}


def box_mesh(name, counts, size=(1, 1, 1)):
    """A box from the origin, of `counts` cubes that are each cut into elements of one type."""
    element = ELEMENTS[KIND_BY_NAME[name]]
    linear = next(other for other in ELEMENTS if other.name[:3] == name[:3])
    corners = np.vstack([_CUBE, [0.5] * 3])
    pieces = np.array([linear.shape(element.nodes) @ corners[list(piece)] for piece in _PIECES[name[:3]]])
    places = np.array(list(np.ndindex(*counts)))[:, None, None] + pieces
    quarters, cells = np.unique(np.rint(4 * places).reshape(-1, 3), axis=0, return_inverse=True)
    cells = cells.reshape(-1, len(element.nodes)).astype(np.int32)
    return Mesh(quarters / 4 / counts * size, np.full(len(cells), KIND_BY_NAME[name], np.int8), cells)


def held(mesh, fixed):
    """The constraints that hold the components of a (nodes, 3) mask."""
    return Constraints(
        mesh, [Support(np.flatnonzero(mask), (name,)) for name, mask in zip("xyz", fixed.T, strict=True)]
    )


def deck_text(*meshes, sets=None, declared=""):
    """Meshes of one type each, on nodes of their own, as an Abaqus deck. Their elements are `bar`, `bar1`...

    `sets` gives each node set a function of x, y, z and the node's mesh; `declared` ends the types' names.
    """
    nodes = np.vstack([mesh.nodes for mesh in meshes])
    owners = np.repeat(np.arange(len(meshes)), [len(mesh.nodes) for mesh in meshes])
    lines = ["*NODE", *(f"{label}, {x!r}, {y!r}, {z!r}" for label, (x, y, z) in enumerate(nodes.tolist(), 1))]
    labels = itertools.count(1)
    for rank, mesh in enumerate(meshes):
        lines.append(f"*ELEMENT, TYPE=C3D{mesh.cells.shape[1]}{declared}, ELSET=bar{rank or ''}")
        for cell in mesh.cells + 1 + np.count_nonzero(owners < rank):
            row = list(map(str, [next(labels), *cell]))
            lines.append(",\n".join(", ".join(row[start : start + 16]) for start in range(0, len(row), 16)))
    for name, holds in (sets or {}).items():
        lines += [f"*NSET, NSET={name}", *map(str, 1 + np.flatnonzero(holds(*nodes.T, owners)))]
    return "\n".join([*lines, ""])


def write_deck(path, *meshes, **options):
    path.write_text(deck_text(*meshes, **options))


def bar_study():
    """The bow tie's material and loads on a small bar. `new` moves the heat."""
    study = yaml.safe_load(BOWTIE.read_text())
    del study["materials"][0]["region"]

    def computation(field):
        return {
            "times": {"end": 40, "steps": 20},
            "temperature": {"times": [0, 20, 40], "fields": ["cold", field, "cold"]},
            "rotation": {
                "point": [0, -200, 0],
                "axis": [1, 0, 0],
                "times": [0, 20, 40],
                "speed": [0, 1500, 0],
            },
            "pressure": [
                {"region": "tip", "field": "pull", "times": [0, 12, 28, 40], "factor": [0, 1, 1, 0]}
            ],
        }

    return study | {
        "mesh": "bar.inp",
        "regions": {
            "root": {"plane": {"point": [0, 0, 0], "normal": [0, 1, 0]}},
            "tip": {"plane": {"point": [0, 40, 0], "normal": [0, 1, 0]}},
        },
        "fields": {
            "cold": 20,
            "hot": "20 + 880 * exp(-((x - 8)**2 + (y - 20)**2 + (z - 4)**2) / 72)",
            "moved": "20 + 880 * exp(-((x - 7)**2 + (y - 19)**2 + (z - 4)**2) / 60)",
            "pull": -120,
        },
        "computations": {"learnt": computation("hot"), "new": computation("moved")},
        "offline": ["learnt"],
        "online": ["new"],
    }


def workflow_study():
    """The bar with a little noise on its hot spot: the indicator asks for one enrichment or two."""
    study = bar_study()
    study["fields"]["moved"] = {"expression": "hot", "noise": 0.02, "seed": 3}
    return study


def write_study(folder, study=None, **changes):
    """Writes the bar's study, or another one, with top-level keys replaced; None removes a key."""
    study = copy.deepcopy(study or bar_study()) | changes
    folder.mkdir(parents=True, exist_ok=True)
    if study["mesh"] == "bar.inp" and not (folder / "bar.inp").exists():
        write_deck(folder / "bar.inp", box_mesh("hex8", (4, 16, 2), (10, 40, 5)))
    path = folder / "study.yaml"
    path.write_text(yaml.safe_dump({key: value for key, value in study.items() if value is not None}))
    return path


def reference_folder(name):
    if not os.environ.get("BLADEROM_REFERENCE_DATA"):
        pytest.skip("BLADEROM_REFERENCE_DATA is unset")
    return Path(os.environ["BLADEROM_REFERENCE_DATA"]).absolute() / name


def run_command(study, results, target="online", *options, cores=1, verbose=False):
    return [
        sys.executable,
        "-m",
        "bladerom",
        "run",
        str(study),
        target,
        "--results",
        str(results),
        "--cores",
        str(cores),
        *["--verbose"] * verbose,
        "--",
        *options,
    ]


def run_workflow(study, results, target="online", *options, cores=1, succeeds=True, verbose=False):
    """Drives the real Snakemake through `bladerom run`, and returns what it printed."""
    command = run_command(study, results, target, *options, cores=cores, verbose=verbose)
    done = subprocess.run(
        command,
        cwd=Path(results).parent,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=500,
    )
    assert (done.returncode == 0) == succeeds, done.stdout[-4000:]
    return done.stdout


def kill_when(study, results, seen, target="online", everything=True):
    """Starts a run, and sends SIGKILL as soon as `seen()`; to its jobs too, if `everything`."""
    process = subprocess.Popen(
        run_command(study, results, target),
        cwd=study.parent,
        start_new_session=True,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while not seen():
        assert process.poll() is None, "the run ended before it could be killed"
        time.sleep(0.001)
    with suppress(ProcessLookupError):
        (os.killpg if everything else os.kill)(process.pid, signal.SIGKILL)
    process.wait()


def rules_in(output):
    """The rules that a verbose run, or a dry run, started."""
    assert "Job stats" in output or "Nothing to be done" in output
    return set(re.findall(r"^(?:local)?(?:rule|checkpoint) (\w+):", output, re.MULTILINE))


def read_summary(results):
    return json.loads((Path(results) / "summary.json").read_text())


def read_fields(path):
    with h5py.File(path) as file:
        return {name: file[name][()] for name in ("time", "nodes", "points", "weights", "u", "stress", "p")}


def bare_stiffness(body, tangent):
    return stiffness_matrix(body, tangent, np.arange(len(body.mesh.nodes)), len(body.mesh.nodes))
