"""What the pictures of a part show."""

import numpy as np
import pytest
from report_support import MESH_NAMES, mesh_named, mixed_mesh
from support import box_mesh

from bladerom.report.cameras import camera_on_peak, overviews
from bladerom.report.raster import nearest_triangles
from bladerom.report.scene import Camera, Scene

X, Y, Z = np.eye(3)


def shown_at(view, place):
    column, row = np.rint(view.frame.project(place)[:2]).astype(int)
    return view.points[row, column]


def test_triangles_that_cross_hide_each_other_in_turn():
    rising = [(0, -50, 0), (0, 50, 0), (100, 0, 100)]
    level = [(0, -50, 4.5), (0, 50, 4.5), (100, 0, 4.5)]
    triangles, height = nearest_triangles(np.array([rising, level], float), np.full((3, 10), np.inf))
    assert (triangles == [1] * 5 + [0] * 5).all()
    assert np.allclose(height, np.maximum(np.arange(10), 4.5))


@pytest.mark.parametrize("name", MESH_NAMES)
def test_the_skin_is_closed_and_drawn_without_holes(name):
    scene = Scene(mesh_named(name))
    enclosed = (scene.skin.corners[:, 0] * scene.skin.areas).sum() / 3
    assert enclosed == pytest.approx(scene.mesh.weights().sum())
    view = scene.view(Camera.along(Z, Y))
    area = (view.points >= 0).sum() * view.frame.pixel**2
    assert area == pytest.approx(enclosed, rel=0.03), "the boxes are 1 thick"
    assert scene.positions[view.points[view.points >= 0], 2].min() > 0.5


def test_nearer_pieces_hide_farther_ones():
    scene = Scene(mixed_mesh())
    for direction, box in ((X, 5), (-X, 0)):
        points = scene.view(Camera.along(direction, Y)).points
        assert (scene.positions[points[points >= 0], 0] // 3 == box).all()


@pytest.mark.parametrize("place", [(1, 1.5, 0), (1, 1.5, 1), (0, 1.5, 0.5), (1, 0, 0.5), (1, 3, 0.5)])
def test_a_peak_on_any_side_is_seen_from_outside(place):
    scene = Scene(box_mesh("hex8", (10, 15, 5), (2, 3, 1)))
    values = np.exp(-4 * ((scene.positions - place) ** 2).sum(axis=1))
    camera = camera_on_peak(scene, values)
    assert camera.cut is None
    assert values[shown_at(scene.view(camera), scene.positions[values.argmax()])] > 0.8 * values.max()


@pytest.mark.parametrize("name", MESH_NAMES[:-1])
def test_a_buried_peak_is_shown_on_a_cut(name):
    scene = Scene(mesh_named(name))
    peak = np.linalg.norm(scene.positions - (1, 1.6, 0.5), axis=1).argmin()
    view = scene.view(camera_on_peak(scene, 1.0 * (np.arange(len(scene.positions)) == peak)))
    assert view.frame.camera.cut is not None
    assert shown_at(view, scene.positions[peak]) == peak
    assert shown_at(scene.close_up(view.frame, scene.positions[peak]), scene.positions[peak]) == peak
    assert peak not in scene.view(overviews(scene)[0]).points
