"""The search for a camera's path."""

import io
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

import cstv
from benchmarks.camera import to_light, to_srgb, turned
from benchmarks.photographs import aligned_psnr
from cstv._blind.evidence.joint import JointQuadratic
from cstv._blind.evidence.judge import EVIDENCE, Judge, signs
from cstv._blind.evidence.quadratic import Quadratic
from cstv._blind.poses import Curve, Optics, Places, Sheet, kernel_of
from cstv._blind.proposals.cepstrum import Cepstra
from cstv._blind.select import Scores
from cstv._blind.turns import is_hopeless
from cstv._sensor.capture import Capture
from tests.cstv import scenes
from tests.cstv.blind.shots import GREY, blurred, likeness, region_of, view_of

SHARP = scenes.photograph("stereo_motorcycle")[80:410, 160:580]
TIME = np.linspace(-1, 1, 31)
TURNS = Rotation.from_rotvec(np.c_[0.006 * TIME, 0.004 * TIME, np.radians(0.6) * TIME])
OPTICS = Optics(200.0, 0.1, np.zeros(2))
PLACES = Places(np.array([[-100.0, -120], [-100, 120], [100, -120], [100, 120]]), (9, 9), 1.0)


@cache
def rolled(turns=TURNS):
    z = turned(SHARP, turns, 600, 12)
    z += np.random.default_rng(0).normal(0, 0.004, z.shape)
    return SHARP[12:-12, 12:-12], np.rint(255 * z.clip(0, 1)).astype(np.uint8)


@pytest.mark.slow
def test_a_roll_is_found_and_undone():
    truth, z = rolled()
    result = cstv.restore(z, network=False)
    assert isinstance(result.blur, cstv.CameraPath) and "rolled" in result.findings.estimate
    assert aligned_psnr(truth, result.image) > aligned_psnr(truth, z / 255) + 4
    true = cstv.CameraPath(TURNS.as_quat(scalar_first=True), z.shape, 600)
    for corner in (0.15, 0.15), (0.85, 0.15), (0.85, 0.85):
        assert likeness(*(one.near(*corner).stencil[1, 1] for one in (result.blur, true))) > 0.8


@pytest.mark.slow
@pytest.mark.parametrize(("spurt", "swerve"), [(0.5, 0), (0, 1)], ids=["from rest", "swerving"])
def test_a_roll_is_undone_though_its_path_is_no_arc(spurt, swerve):
    way = TIME + spurt * (TIME**2 - 1 / 3)
    steps = np.c_[5 * way, 3 * way + 3 * swerve * np.sin(np.pi * TIME), 10 * way]
    truth, z = rolled(Rotation.from_rotvec(steps / 1000))
    result = cstv.restore(z, network=False)
    assert aligned_psnr(truth, result.image) > aligned_psnr(truth, z / 255) + 4


@pytest.mark.slow
def test_the_focal_length_is_that_of_the_exif():
    exif, file = Image.Exif(), io.BytesIO()
    exif.get_ifd(0x8769)[0xA405] = 52
    Image.fromarray(rolled()[1]).save(file, "JPEG", quality=97, exif=exif)
    expected = 52 / 43.267 * np.hypot(*rolled()[1].shape[:2])
    assert cstv.estimate_blur(Image.open(file)).focal == pytest.approx(expected, rel=1e-3)
    assert Capture.checked(Image.fromarray(rolled()[1]), None).focal is None


def test_the_cepstra_give_the_line_of_a_roll():
    z = rolled()[1]
    line = Cepstra(view_of(z), 1).line(OPTICS._replace(radius=np.hypot(*z.shape[:2]) / 2))
    true = cstv.CameraPath(TURNS.as_quat(scalar_first=True), z.shape, 600)
    for corner in (0.15, 0.15), (0.85, 0.15), (0.85, 0.85):
        found = kernel_of(line, np.subtract(corner, 0.5) * z.shape[:2], 1)
        assert likeness(found, true.near(*corner).stencil[1, 1]) > 0.9


def test_the_cepstra_support_neither_the_opposite_roll_nor_a_roll_in_an_even_blur():
    cepstra = Cepstra(view_of(rolled()[1]), 1)
    line = cepstra.line(OPTICS)
    opposite = line._replace(terms=line.terms * [-1, 1, 1])
    even = Cepstra(view_of(blurred(kernel_of(line, np.zeros(2), 1), sharp=rolled()[0])), 1)
    assert cepstra.support(line).varying > 0.1
    for false in cepstra.support(opposite), even.support(line), even.support(even.line(OPTICS)):
        assert false.varying < 0.05
    assert even.support(kernel_of(line, np.zeros(2), 1)).whole > 2 * even.support(line).whole > 0


@pytest.mark.parametrize("linear", [False, True])
def test_the_cepstra_tell_whether_a_path_acted_on_light(linear):
    z = to_srgb(turned(to_light(SHARP), TURNS, 600, 12)) if linear else rolled()[1] / 255
    z = np.rint(255 * z.clip(0, 1)).astype(np.uint8)
    line = Cepstra(view_of(z), 1).line(OPTICS)
    stored, light = (Cepstra(view_of(z, each), 1).support(line).whole for each in (False, True))
    assert (light > stored) == linear


def towards(wanted, kernels):
    """The model whose peak is at the `wanted` kernels."""
    point = np.pad(np.ones((1, 1), np.float32), 18)
    return JointQuadratic([Quadratic(step, point) for step in wanted - kernels], kernels)


def test_a_curve_steps_to_the_kernels_that_are_asked_for():
    true = Curve(np.array([[2.0, 1.0, -1.5], [0, 0.6, 0.4]]), OPTICS, 1.0)
    curve, wanted = (
        true._replace(terms=np.array([[1.4, 0.7, -1.0], [0, 0, 0]])),
        PLACES.kernels(true),
    )
    for _ in range(25):
        curve = curve.stepped(towards(wanted, PLACES.kernels(curve)), PLACES, 0.0)
    np.testing.assert_allclose(curve.terms, true.terms, atol=0.15)


def test_an_arc_bends_across_its_chord_which_only_the_likelihood_moves():
    true = Curve(np.array([[2.0, 0.0, 1.5], [0, 0.6, 0]]), OPTICS, 1.0)
    drafted = climbed = arc = Curve(np.array([[1.7, 0.1, 1.2], [0, 0, 0]]), OPTICS, 1.0, True)
    for _ in range(25):
        drafted, climbed = (
            one.stepped(towards(PLACES.kernels(true), PLACES.kernels(one)), PLACES, error)
            for one, error in ((drafted, 0.0), (climbed, 1e-6))
        )
    np.testing.assert_allclose(climbed.terms, true.terms, atol=0.15)
    np.testing.assert_array_equal(drafted.terms[0], arc.terms[0])
    assert drafted.terms[1, 1] > 0.3 and np.dot(*drafted.terms) == pytest.approx(0, abs=1e-9)


def test_a_sheet_learns_its_roll_and_becomes_the_same_curve():
    true = Curve(np.array([[1.0, 0.0, 2.5]]), OPTICS, 1.0)
    sheet, wanted = Sheet.flat(kernel_of(true, np.zeros(2), 1), OPTICS, 1.0), PLACES.kernels(true)
    for _ in range(15):
        sheet = sheet.stepped(towards(wanted, PLACES.kernels(sheet)), PLACES, 1e-6)
    for path in sheet, sheet.as_curve():
        assert min(map(likeness, PLACES.kernels(path), wanted)) > 0.93


def test_a_field_is_judged_as_its_kernel_is_and_beats_it_where_it_fits():
    across, down = np.full((1, 7), 1 / 7, np.float32), np.full((7, 1), 1 / 7, np.float32)

    def evidence(z, kernel):
        return signs(Judge(region_of(z), (6, 6)).cells(kernel).sum(axis=(1, 2)))[EVIDENCE]

    even = blurred(across)
    assert evidence(even, lambda _: across) == pytest.approx(evidence(even, across), abs=0.05)
    mixed = np.where(np.arange(GREY.shape[1]) < 128, even, blurred(down))
    right = evidence(mixed, lambda at: across if at[1] < 128 else down)
    assert right > evidence(mixed, lambda _: across) + 0.2


@pytest.mark.parametrize(
    ("length", "blurred", "is_skipped"), [(25, 0.3, True), (25, 0.7, False), (7, 0.3, False)]
)
def test_only_long_paths_are_skipped_in_a_picture_that_is_partly_sharp(length, blurred, is_skipped):
    view = SimpleNamespace(values=np.zeros((200, 300)))
    kernel = SimpleNamespace(kernel=cstv.kernels.motion(length, 30), view=view)
    scored = Scores(*np.ones((3, 1)), state=np.array([0, 1 - blurred, blurred]))
    assert is_hopeless([kernel], scored) == is_skipped
