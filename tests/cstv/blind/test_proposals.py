"""Each way to come by a kernel, on a picture whose kernel is known."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import ndimage

import cstv
from benchmarks.camera import Camera, photograph, shake
from cstv import kernels
from cstv._blind import families, shapes
from cstv._blind.candidate import Candidate
from cstv._blind.proposals import cartoon, channels, guess, lens, members, rings, streaks
from tests.cstv import scenes
from tests.cstv.blind.shots import COLOUR, blurred, centre, likeness, region_of, view_of

SHAKE = shake(15, 1)


def test_the_cartoon_finds_a_shake():
    view = view_of(blurred(SHAKE))
    found = [cartoon.polished(view, draft).at(1) for draft in cartoon.drafts(view)]
    assert max(likeness(kernel, SHAKE) for kernel in found) > 0.9


@pytest.mark.parametrize("radius", [2.5, 4, 6])
def test_the_rings_give_a_disks_radius(radius):
    found = rings.disk_radius(region_of(blurred(kernels.disk(radius), 0.001)))
    assert found == pytest.approx(radius, rel=0.06)


@pytest.mark.parametrize(
    "kernel", [kernels.disk(3), kernels.gaussian(13, 1.8), kernels.motion(11, 30)], ids=len
)
def test_the_member_behind_a_rough_kernel_is_found(kernel):
    rough = shapes.odd(ndimage.gaussian_filter(np.pad(kernel, 2), 0.6))
    found = members.propose(view_of(blurred(kernel)), [cartoon.Draft(rough, 1.0)], [])
    assert max(likeness(one.kernel, kernel) for one in found) > 0.97


def test_lights_draw_the_kernel_at_night_and_not_by_day():
    scene = scenes.photograph()[:280, :300]
    view = view_of(photograph(scene, SHAKE, Camera(lamps=12, exposure=0.05))[1], linear=True)
    assert streaks.glare(view)[view.photo.clipped].all()
    # A burnt-out streak shows the track, and not how long the camera stayed on each part of it.
    drawn, track = streaks.drawn_by_lights(view), np.minimum(SHAKE, 1 / 180)
    assert likeness(drawn, track) > 0.8 > likeness(drawn, track[::-1])
    assert streaks.glare(view_of(scene, linear=True)) is None


def test_channels_depart_by_their_offset_and_width():
    z = blurred(kernels.disk(2), sharp=COLOUR)
    z[..., 0] = ndimage.shift(z[..., 0], (0, 1.5), mode="nearest")
    z[..., 2] = ndimage.gaussian_filter(z[..., 2], 1.0)
    view = view_of(z)
    departed = channels.shared_departures(view, np.eye(3))
    np.testing.assert_allclose(departed, [[0, 1.5, 0], [0, 0, 1]], atol=0.3)
    red, green, blue = channels.kernels(Candidate(shapes.odd(SHAKE), view), departed)
    np.testing.assert_allclose(centre(red) - centre(green), departed[0, :2], atol=0.02)
    wider = shapes.moments(blue)[1] - shapes.moments(green)[1]
    np.testing.assert_allclose(wider, departed[1, 2] * np.eye(2), atol=0.03)


def test_a_scenes_colours_are_no_departure_and_none_is_large():
    z = blurred(SHAKE, sharp=COLOUR)
    assert not channels.shared_departures(view_of(z), np.eye(3)).any()
    z[..., 2] = np.roll(z[..., 2], 11, axis=1)
    assert abs(channels.shared_departures(view_of(z), np.eye(3))[:, :2]).max() <= 3


def test_a_lens_is_read_with_its_width_and_its_magnification_of_red():
    z = ndimage.gaussian_filter(scenes.photograph()[:330, 90:420], (1.5, 1.5, 0))
    z[..., 0] = ndimage.affine_transform(z[..., 0], [0.99] * 2, 1.645, mode="nearest")
    soft, fringes = (one.lens for one in lens.propose(view_of(z), np.eye(3)))
    assert np.median(soft.widths) == pytest.approx(1.5, abs=0.25) and not fringes.widths.any()
    np.testing.assert_allclose(soft.offsets[-1, -1, 0], 1.1, atol=0.3)


GUESSES = {
    "radius": lambda size: kernels.disk(4 * size),
    "line": lambda size: kernels.motion(13 * size, 30 * size),
    "shake": lambda size: shapes.zoomed(shapes.odd(SHAKE), size),
}


@pytest.mark.parametrize("name", GUESSES)
def test_a_right_guess_stands_and_a_wrong_one_is_mended(name):
    true = GUESSES[name](1)
    view = view_of(blurred(true))
    assert guess.refined(view, right := cstv.Blur(true))[1] is right
    for size in 0.8, 1.2:
        mended = guess.refined(view, cstv.Blur(wrong := GUESSES[name](size)))[1].kernels[0][0]
        assert shapes.spread(mended) == pytest.approx(shapes.spread(true), rel=0.05)
        assert likeness(mended, true) > likeness(wrong, true)


def test_a_refined_guess_stays_near_it_whatever_the_picture():
    mended = guess.refined(view_of(blurred(kernels.motion(21, 0))), cstv.Blur(kernels.disk(3)))[1]
    radius, alike = families.nearest(families.DISK, shapes.odd(mended.kernels[0][0]), 60)
    assert alike > 0.99 and 1.8 < radius[0] < 4.9


@pytest.mark.parametrize("factor", [0.5, 1.7])
def test_zooming_scales_a_kernels_spread(factor):
    kernel = families.gaussian(np.array([[9.0, 2], [2, 6]]))
    assert shapes.spread(shapes.zoomed(kernel, factor)) == pytest.approx(
        factor * shapes.spread(kernel), rel=0.03
    )


def test_a_crop_by_one_pixel_leaves_the_view_where_it_was():
    z = blurred(SHAKE)
    views = [view_of(z[cut:, cut:]).values for cut in range(9)]
    assert sum(np.array_equal(*pair) for pair in pairwise(views)) >= 6
