"""Where to look at a part from. Its longest axis stands upright, so that views fit side by side."""

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.report.scene import Camera, Frame, Scene

# Degrees. None is square to the axes, so that three sides of a box show.
_AZIMUTHS, _ELEVATIONS = np.arange(20, 380, 45), (18, -18, 55, -55)
_ATTEMPTS = 6
# A peak counts as seen if the surface in front of it shows this share of it.
_SEEN_SHARE = 0.85


def _axes(scene: Scene) -> Floats:
    """(3, 3) the mesh's axes, from that along which the part is shortest to the longest."""
    return np.eye(3)[np.ptp(scene.skin.corners.reshape(-1, 3), axis=0).argsort(kind="stable")]


def _directions(scene: Scene) -> tuple[Floats, Floats]:
    """(n, 3) directions towards a viewer, and (n,) how much of the part each shows, from above by choice."""
    azimuth, elevation = (np.radians(grid).ravel() for grid in np.meshgrid(_AZIMUTHS, _ELEVATIONS))
    level = np.cos(elevation)
    local = np.column_stack([np.cos(azimuth) * level, np.sin(azimuth) * level, np.sin(elevation)])
    directions = local @ _axes(scene)
    areas = np.array([np.abs(scene.skin.areas @ direction).sum() for direction in directions])
    return directions, areas * level * np.where(elevation > 0, 1, 0.9)


def overviews(scene: Scene) -> list[Camera]:
    """The part's broadest side, and the opposite one."""
    directions, merits = _directions(scene)
    return [Camera.along(sign * directions[merits.argmax()], _axes(scene)[2]) for sign in (1, -1)]


def plans(scene: Scene) -> list[Camera]:
    """Along each of the mesh's axes."""
    thin, wide, long = _axes(scene)
    return [Camera.along(thin, long), Camera.along(wide, long), Camera.along(long, wide)]


def camera_on_peak(scene: Scene, values: Floats) -> Camera:
    """Shows where (points,) `values` are largest: from outside, or else on a cut through that point."""
    peak, up = values.argmax(), _axes(scene)[2]
    target, (directions, merits) = scene.positions[peak], _directions(scene)
    nodes = scene.mesh.cells[np.searchsorted(scene.starts, peak, side="right") - 1]
    reach = float(np.linalg.norm(np.ptp(scene.mesh.nodes[nodes[nodes >= 0]], axis=0)))
    distances = np.linalg.norm(scene.skin.corners.mean(axis=1) - target, axis=1)
    outward = scene.skin.areas[distances <= distances.min() + reach / 4].sum(axis=0)
    for towards in directions[np.argsort(-merits * (directions @ outward), kind="stable")[:_ATTEMPTS]]:
        camera = Camera.along(towards, up)
        shown = scene.render(Frame(camera, camera.axes @ target, reach, (1, 1))).points.item()
        near = shown >= 0 and np.linalg.norm(scene.positions[shown] - target) <= reach
        if near and values[shown] >= _SEEN_SHARE * values[peak]:
            return camera
    # The cut is square to the longest axis and leaves the larger piece.
    normal = up if target @ up >= (scene.positions @ up).mean() else -up
    towards = directions[merits.argmax()]
    return Camera.along(towards - (towards @ up) * up + normal, up, (target, normal))
