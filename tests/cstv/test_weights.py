import io

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import cstv
from tests.cstv.scenes import observe, photograph, psnr

BLURS = {
    "symmetric": cstv.Blur.preset("paper-symmetric", "unknown"),
    "asymmetric": cstv.Blur.preset("paper-asymmetric", "unknown"),
    "motion": cstv.Blur(cstv.kernels.motion(21, 30), boundary="unknown"),
    "none": cstv.Blur([[1.0]]),
}
SHARP = photograph("chelsea")[20:260, 100:340].astype(np.float32)


def case(name, noise, sharp=SHARP):
    blur = BLURS[name]
    z = observe(sharp, blur, noise)
    return sharp[blur.frame(z.shape)], z, blur


def shortfall(truth, z, blur, **options):
    """How many dB the best of the neighbouring weights gains over the chosen ones."""
    chosen = cstv.restore(z, blur, **options)
    assert chosen.converged
    others = (
        cstv.restore(
            z,
            blur,
            lambda1=a * chosen.lambda1,
            lambda2=b * chosen.lambda2,
            alpha=chosen.alpha,
            x0=chosen,
            **options,
        )
        for a, b in ((1.6, 1), (0.6, 1), (1, 1.6), (1, 0.6))
    )
    return max(psnr(truth, other.image) for other in others) - psnr(truth, chosen.image)


@pytest.mark.parametrize("name", BLURS)
@pytest.mark.parametrize("noise", [0.005, 0.02, 0.1])
def test_noise_and_weights_from_the_observation_alone(name, noise):
    truth, z, blur = case(name, noise)
    # Unblurred, the photograph's own colour grain is noise too.
    grain = np.diff(np.diff(blur(SHARP) @ [1, -1, 0], axis=0), axis=1).std() / 8**0.5
    assert cstv.estimate_noise(z, blur) == pytest.approx(np.hypot(noise, grain), rel=0.07)
    assert shortfall(truth, z, blur) < 0.2


@pytest.mark.parametrize("name", ["symmetric", "none"])
def test_patches_stand_for_a_larger_picture(name):
    assert shortfall(*case(name, 0.02, photograph("coffee").astype(np.float32))) < 0.2


def test_masked_samples_do_not_mislead():
    truth, z, blur = case("symmetric", 0.02, photograph("coffee").astype(np.float32))
    mask = np.random.default_rng(0).random(z.shape[:2]) > 0.05
    mask[50:60] = False
    z[~mask] = np.nan
    assert cstv.estimate_noise(z, blur, mask=mask) == pytest.approx(0.02, rel=0.2)
    assert shortfall(truth, z, blur, mask=mask) < 0.2


def test_an_operator_gets_the_weights_of_the_blur_it_stands_for():
    blur = cstv.Blur.preset("paper-symmetric")
    z = observe(SHARP[:64, :64], blur)
    direct, through_matrix = (cstv.restore(z, form) for form in (blur, blur.to_sparse((64, 64))))
    assert through_matrix.converged
    assert psnr(SHARP[:64, :64], through_matrix.image) == pytest.approx(
        psnr(SHARP[:64, :64], direct.image), abs=0.15
    )


@pytest.mark.parametrize("quality", [50, 75, 95])
@pytest.mark.parametrize("name", ["symmetric", "motion"])
def test_jpeg_artefacts_are_not_amplified(quality, name):
    truth, z, blur = case(name, 0.01)
    file = io.BytesIO()
    Image.fromarray(np.rint(255 * z.clip(0, 1)).astype(np.uint8)).save(
        file, "JPEG", quality=quality
    )
    z = np.asarray(Image.open(file))
    assert psnr(truth, cstv.restore(z, blur).image) > psnr(truth, z / 255) + 2


DEFOCUS = cstv.Blur(cstv.kernels.disk(3), boundary="unknown")


def test_coloured_texture_is_not_read_as_smeared_noise():
    rng = np.random.default_rng(0)
    sand = 0.5 + ndimage.gaussian_filter(rng.normal(0, 0.2, (240, 240, 3)), (0.6, 0.6, 0))
    blur = cstv.Blur(cstv.kernels.gaussian(11, 1.3), boundary="unknown")
    assert 0.004 < cstv.estimate_noise(observe(sand, blur, 0.004), blur) < 0.006


def test_noise_that_grows_with_the_light():
    light = photograph()[:300, 100:400].astype(np.float32) ** 2.2
    clean = DEFOCUS(light)
    grain = 0.02 * np.sqrt(clean.clip(0)) * np.random.default_rng(0).standard_normal(clean.shape)
    z = (clean + grain).astype(np.float32)
    assert cstv.estimate_noise(z, DEFOCUS) == pytest.approx(grain.std(), rel=0.1)
    assert shortfall(light[DEFOCUS.frame(z.shape)], z, DEFOCUS) < 0.2


@pytest.mark.parametrize("width", [0.5, 1.0])
@pytest.mark.parametrize("blur", [DEFOCUS, BLURS["motion"]])
def test_noise_smeared_by_demosaicing_is_not_amplified(width, blur):
    sharp = photograph()[:300, 100:400].astype(np.float32)
    clean = blur(sharp)
    white = np.random.default_rng(0).standard_normal(clean.shape)
    grain = ndimage.gaussian_filter(white, (width, width, 0.6))
    z = np.rint(255 * (clean + 0.01 * grain / grain.std()).clip(0, 1)).astype(np.uint8)
    truth = sharp[blur.frame(z.shape)]
    assert psnr(truth, cstv.restore(z, blur).image) > psnr(truth, z / 255) + 2.5


@pytest.mark.parametrize("radius", [2.6, 3.4])
def test_more_strength_makes_up_for_a_guessed_blur_in_the_exact_model(radius):
    sharp = photograph()[:300, 100:400].astype(np.float32)
    z = observe(sharp, cstv.Blur(cstv.kernels.disk(radius)), 0.005)
    plain, strong = (
        psnr(sharp, cstv.restore(z, DEFOCUS, strength=s, camera=False).image) for s in (1, 10)
    )
    assert strong > max(plain, psnr(sharp, z)) + 1


def test_a_sharp_caption_does_not_spoil_the_rest():
    truth, z, blur = case("symmetric", 0.01)
    plain = cstv.restore(z, blur).image
    z[-20:-8, 20:120:6] = 1
    above = np.s_[:-60]
    assert (
        psnr(truth[above], cstv.restore(z, blur).image[above])
        > psnr(truth[above], plain[above]) - 0.2
    )


def test_clipping_and_painted_borders_do_not_hide_the_noise():
    _, z, blur = case("symmetric", 0.03, 1.8 * SHARP)
    z = np.pad(z.clip(0, 1), ((80, 80), (0, 0), (0, 0)), constant_values=0.5)
    assert cstv.estimate_noise(z, blur) == pytest.approx(0.03, rel=0.1)


def test_exact_data_are_restored_almost_exactly():
    truth, z, blur = case("symmetric", 0)
    result = cstv.restore(z, blur)
    assert result.converged
    assert psnr(truth, result.image) > psnr(truth, z) + 12


def test_strength_scales_and_noise_overrides():
    _, z, blur = case("symmetric", 0.01)
    plain, strong, noisy = (
        cstv.restore(z, blur, **o) for o in ({}, {"strength": 2}, {"noise": 0.02})
    )
    assert (strong.lambda1, strong.lambda2, strong.alpha) == (
        2 * plain.lambda1,
        2 * plain.lambda2,
        plain.alpha,
    )
    assert noisy.noise == 0.02
    assert noisy.lambda2 > 2 * plain.lambda2


@pytest.mark.parametrize(
    "given", [{"lambda1": 0}, {"lambda2": 0}, {"alpha": 0.3}, {"lambda1": 1e-3, "alpha": 0.1}]
)
def test_given_weights_are_kept_and_the_rest_chosen(given):
    truth, z, blur = case("symmetric", 0.01)
    result = cstv.restore(z, blur, **given)
    assert {name: getattr(result, name) for name in given} == given
    assert psnr(truth, result.image) > psnr(truth, cstv.restore(z, blur).image) - 1.5
