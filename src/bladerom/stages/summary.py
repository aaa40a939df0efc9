"""`summary.json`: the figures of the whole study."""

from typing import Any

from bladerom.io import hdf5, layout
from bladerom.io.documents import read_json, write_json
from bladerom.io.solutions import read_attributes
from bladerom.stages.context import Context
from bladerom.stages.stamps import full_labels, provenance


def summarise(context: Context) -> None:
    spec, mesh, data = context.study.spec, context.study.mesh, context.data
    full = {label: read_attributes(context.path(layout.FULL, label=label)) for label in full_labels(spec)}
    summary = {
        "study": spec.path.name,
        "dofs": 3 * len(mesh.nodes_of(slice(None))),
        "integration_points": mesh.point_starts()[-1],
        **(_model_figures(context) if data["offline"] else {}),
        "control": data["control"],
        "p_limit": data["p_limit"],
        "hf": {
            label: {key: found[key] for key in ("seconds", "imbalance") if key in found}
            for label, found in full.items()
        },
        "online": {label: _online_figures(context, label) for label in data["online"]},
        "notes": read_json(context.path(layout.NOTES))["notes"]
        + [found["warning"] for found in full.values() if "warning" in found],
        **provenance(spec, data["computations"]),
    }
    if data["uncertainty"]:
        summary["uncertainty"] = read_json(context.path(layout.CAMPAIGN_SUMMARY))
        summary["seeds"]["uncertainty"] = data["uncertainty"]["seed"]
    write_json(context.path(layout.SUMMARY), summary)


def _model_figures(context: Context) -> dict[str, int]:
    with hdf5.read(context.path(layout.CALIBRATION), "calibration") as file:
        groups = list(file["subdomains"].values())
        counts = {
            name: sum(len(group[name]) for group in groups) for name in ("cubature_points", "reduced_points")
        }
        return {"subdomains": len(groups), "modes": len(file["shared/displacement_spectrum"]), **counts}


def _online_figures(context: Context, label: str) -> dict[str, Any]:
    figures, limit = read_json(context.path(layout.ONLINE_SUMMARY, label=label)), context.data["p_limit"]
    by_cycle = figures.pop("max_p_by_cycle")
    figures["cycles"] = len(by_cycle)
    if limit:
        figures["limit_cycle"] = next((cycle for cycle, p in enumerate(by_cycle, start=1) if p > limit), None)
    return figures
