"""The pictures of p and of the stress on the part."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.words import place, quantity, titled
from bladerom.report.blocks import Picture
from bladerom.report.cameras import camera_on_peak, overviews
from bladerom.report.figures import as_bitmap
from bladerom.report.panels import Panel, Scale, panel_figure
from bladerom.report.results import Prediction
from bladerom.report.scene import Scene
from bladerom.report.stored import MEASURES, NAMES, Snapshot

_PALETTES = {"p": "YlOrRd", "von_mises": "viridis"}
_UNAVERAGED = "Colours are the values at the nearest integration points, on the undeformed part."


def field_panels(
    scene: Scene, field: str, name: str, fields: dict[str, Floats], at: Floats | None = None
) -> list[Panel]:
    """Title -> (points,) values, on one scale. All look `at` a place, or else at the peak of the first, and
    mark it."""
    first = next(iter(fields.values()))
    if at is not None:
        # The camera looks for a peak, so it is given a field that has one there.
        distances = np.linalg.norm(scene.positions - at, axis=1)
        first = 1 / (distances + 0.01 * distances.max())
    scale = Scale.from_zero(titled(name, MEASURES[field]), _PALETTES[field], *fields.values())
    if not first.any():
        view = scene.view(overviews(scene)[0])
        return [Panel(title, view, values, scale) for title, values in fields.items()]
    view, mark = scene.view(camera_on_peak(scene, first)), scene.positions[first.argmax()]
    close_up = scene.close_up(view.frame, mark)
    return [Panel(title, view, values, scale, mark, close_up) for title, values in fields.items()]


def comparison_panels(scene: Scene, predicted: Snapshot, reference: Snapshot) -> list[Panel]:
    fields = {"Prediction": predicted.values, "Full solution": reference.values}
    panels = field_panels(scene, predicted.field, _name(predicted), fields)
    difference = predicted.values - reference.values
    scale = Scale.about_zero(titled("prediction − full solution", MEASURES[predicted.field]), difference)
    return [*panels, replace(panels[0], title="Difference", values=difference, scale=scale)]


def peak_caption(panel: Panel, field: str, name: str) -> str:
    if panel.mark is None:
        return f"{name}: zero everywhere."
    cut = " The part is cut open through it." if panel.view.frame.camera.cut else ""
    largest = f"{quantity(panel.values.max(), MEASURES[field], 4)} at {place(panel.mark)}"
    return f"Ringed and enlarged is the largest {name}: {largest}.{cut}"


def _snapshot_panels(scene: Scene, snapshots: Sequence[Snapshot], at: Floats | None = None) -> list[Panel]:
    return [
        field_panels(scene, shot.field, _name(shot), {NAMES[shot.field]: shot.values}, at)[0]
        for shot in snapshots
    ]


def solution_picture(scene: Scene, label: str, snapshots: Sequence[Snapshot], remark: str = "") -> Picture:
    panels = _snapshot_panels(scene, snapshots)
    peaks = (
        peak_caption(panel, shot.field, _name(shot)) for panel, shot in zip(panels, snapshots, strict=True)
    )
    caption = " ".join([*peaks, remark, _UNAVERAGED])
    return as_bitmap(panel_figure(panels), f"p and von Mises stress of {label} on the part", caption)


def place_picture(scene: Scene, snapshots: Sequence[Snapshot], at: Floats, caption: str) -> Picture:
    panels = _snapshot_panels(scene, snapshots, at)
    return as_bitmap(panel_figure(panels), f"The part around {place(at)}", caption)


def prediction_pictures(prediction: Prediction) -> Iterator[Picture]:
    scene, label = prediction.results.scene, prediction.label
    if not prediction.verified:
        remarks = " ".join(_unstored_peak(prediction, shot) for shot in prediction.snapshots)
        yield solution_picture(scene, label, prediction.snapshots, remarks)
        return
    for predicted, reference in zip(prediction.snapshots, prediction.references, strict=True):
        if predicted.field == "p" and not (predicted.values.any() or reference.values.any()):
            continue
        panels = comparison_panels(scene, predicted, reference)
        worst = abs(panels[2].values).argmax()
        caption = (
            f"{peak_caption(panels[0], predicted.field, _name(predicted))} "
            f"{_unstored_peak(prediction, predicted)} The largest difference is "
            f"{quantity(panels[2].values[worst], MEASURES[predicted.field])}, "
            f"at {place(scene.positions[worst])}. {_UNAVERAGED}"
        )
        description = f"{_name(predicted)} of {label} on the part: prediction, full solution and difference"
        yield as_bitmap(panel_figure(panels), description, caption)


def _name(shot: Snapshot) -> str:
    return f"{NAMES[shot.field]} {shot.when}"


def _unstored_peak(prediction: Prediction, shot: Snapshot) -> str:
    if prediction.holds_peak(shot):
        return ""
    peak = quantity(prediction.figures[f"max_{shot.field}"]["value"], MEASURES[shot.field], 4)
    return f"The history's largest {NAMES[shot.field]}, {peak}, comes at a step that output.times leaves out."
