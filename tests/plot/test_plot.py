import gc
import io
import os
import shutil
import subprocess

import healpy as hp
import matplotlib
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from matplotlib import pyplot
from matplotlib.texmanager import TexManager
from PIL import Image
from reference import mollweide, source

import hpaberr
from hpaberr import plot

SKY = hpaberr.sample_sky(16)
UNIFORM = np.ones(192)
SOLAR_APEX = hp.ang2vec(264.021, 48.253, lonlat=True)


@pytest.fixture(autouse=True)
def never_show(monkeypatch):
    monkeypatch.setattr(pyplot, "show", None)


def images(figure):
    return [axes.images[0] for axes in figure.axes if axes.images]


def test_the_north_is_beamed_and_the_south_magnified():
    panels = images(plot.panels(SKY, method="rotate"))
    assert len(panels) == 3
    assert len({panel.get_clim() for panel in panels}) == 1
    assert panels[2].origin == "lower"
    south, north = panels[2].get_array()[20:100], panels[2].get_array()[-40:]
    assert north.std() > 4 * south.std()
    assert np.diff(north).std() / north.std() > 4 * np.diff(south).std() / south.std()


def test_the_look_is_healpys():
    smooth = hp.smoothing(hp.ud_grade(SKY, 256), np.radians(20), lmax=30)
    got = images(plot.panels(hp.reorder(smooth, r2n=True) * u.uK, 0, nest=True))[0].get_array()
    want = np.asarray(hp.mollview(smooth, xsize=800, return_projected_map=True))
    inside = ~got.mask & np.isfinite(want)
    assert inside.sum() > 0.99 * got.count()
    np.testing.assert_allclose(got[inside], want[inside], atol=0.1 * smooth.std())


def test_the_cross_marks_the_brightest_point():
    apex = SkyCoord(70, -30, unit="deg")
    (image,) = images(plot.panels(UNIFORM, 0.8, apex, grid=True))
    row, column = np.unravel_index(image.get_array().argmax(), image.get_array().shape)
    grid, cross = image.axes.lines
    np.testing.assert_allclose(cross.get_xydata()[0], [column / 200 - 2, row / 200 - 1], atol=0.02)
    assert np.isfinite(grid.get_xdata()).sum() > 1000


def test_fore_and_aft():
    ahead, behind = images(plot.panels(UNIFORM, 0.6, [1, 2, 3], view="fore-aft", grid=True))
    assert ahead.get_array()[200, 200] == pytest.approx(2, rel=1e-3)
    assert behind.get_array()[200, 200] == pytest.approx(0.5, rel=1e-3)


def test_difference():
    rest, seen, change = images(plot.difference(np.where(SKY > 150, hp.UNSEEN, SKY)))
    np.testing.assert_allclose(
        change.get_array().compressed(), (seen.get_array() - rest.get_array()).compressed()
    )
    assert 0 < change.get_clim()[1] < 0.1 * rest.get_clim()[1]


def test_kernel_plots():
    axes = plot.kernel([500, 2000], 1e-3)
    delta, size = axes.lines[1].get_data()
    assert size[delta == 0] == pytest.approx(0.22360, abs=1e-5)
    assert "2000" in axes.get_legend().texts[1].get_text()
    image = plot.kernel_image(0.1, 20).images[0].get_array()
    assert image[1, 0] == pytest.approx(0.1 / np.sqrt(3), rel=0.01)


def test_animation(tmp_path):
    plot.animate(SKY, tmp_path / "sky.gif", frames=3, grid=True)
    with Image.open(tmp_path / "sky.gif") as gif:
        assert gif.n_frames == 3
        assert len(gif.convert("RGB").getcolors()) > 100
    assert [path.name for path in tmp_path.iterdir()] == ["sky.gif"]


def test_explorer():
    explorer = plot.explore(UNIFORM)
    (image,) = images(explorer.figure)
    explorer.speed.set_val(0.6)
    assert image.get_array()[150, 300] == pytest.approx(2, rel=1e-3)
    explorer.longitude.set_val(180)
    assert image.get_array()[150, 300] == pytest.approx(0.5, rel=1e-3)
    explorer.latitude.set_val(90)
    assert image.get_array()[150, 300] == pytest.approx(0.8, rel=1e-2)

    switch = explorer.doppler
    del explorer
    gc.collect()  # the controls must work for someone who did not keep the result
    switch.set_active(0)
    np.testing.assert_allclose(image.get_array().compressed(), 1)


def test_the_confidence_region_surrounds_the_estimate():
    beta = 1e-3 * hp.ang2vec(90, 0, lonlat=True)
    result = hpaberr.VelocityEstimate(beta, 1e-8 * np.eye(3), SkyCoord(0, 0, unit="deg").frame)
    inner = plot.estimate(result).collections[0].get_paths()[0].get_extents()
    half_width = np.arcsin(2.28**0.5 / 10) * 2 / np.pi
    np.testing.assert_allclose(inner.intervalx, [-1 - half_width, -1 + half_width], atol=0.01)


def test_demo(cli):
    assert cli("demo") == ("hpaberr-demo.png\n", "")
    with Image.open("hpaberr-demo.png") as picture:
        assert picture.height > picture.width > 500


@pytest.mark.parametrize(
    "flags", ["--beta 0.3 --view fore-aft --grid", "--difference --speed 900", "--animate"]
)
@pytest.mark.slow
def test_plot_command_keeps_earlier_pictures(cli, flags):
    hp.write_map("sky.fits", SKY, dtype=float)
    suffix = ".gif" if "animate" in flags else ".png"
    (cli.folder / f"hpaberr-sky{suffix}").write_text("mine")
    assert cli(f"plot sky.fits --direction 20 10 {flags}").out == f"hpaberr-sky-2{suffix}\n"
    Image.open(f"hpaberr-sky-2{suffix}").verify()
    assert (cli.folder / f"hpaberr-sky{suffix}").read_text() == "mine"


def test_no_caption_reaches_the_speed_of_light():
    figure = hpaberr.plot.panels(SKY, [0.99999, 0.999999])
    assert [ax.get_title() for ax in figure.axes[:2]] == ["β = 0.99999", "β = 0.999999"]


def test_the_demo_at_another_speed(cli):
    cli("demo --beta 0.3 --direction 90 20 -o one.png")
    with Image.open("one.png") as picture:
        assert picture.width > picture.height  # one panel, where the default stacks three


@pytest.mark.parametrize("view", ["all-sky", "fore-aft"])
@pytest.mark.parametrize("count", [1, 3, 5])
def test_a_row_fits_a_slide(view, count):
    figure = plot.panels(UNIFORM, [0] * count, layout="row", view=view)
    assert figure.get_figwidth() / figure.get_figheight() == pytest.approx(16 / 9)
    assert len(images(figure)) == count * (1 if view == "all-sky" else 2)


def test_norms():
    skewed = np.exp(SKY / 30)
    (image,) = images(plot.panels(skewed, 0, norm="hist"))
    shares = np.asarray(image.norm(image.get_array().compressed()))
    np.testing.assert_allclose(np.quantile(shares, [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.01)
    (image,) = images(plot.panels(skewed, 0, norm="log", min=0.01, max=100))
    assert image.norm(10) == pytest.approx(0.75)
    with pytest.raises(ValueError, match="positive"):
        plot.panels(-skewed, 0, norm="log")


def test_a_bar_that_is_not_linear_says_so():
    for norm, words in (("hist", "equal areas"), ("log", "logarithmic")):
        bar = plot.panels(np.exp(SKY / 30), 0, norm=norm).axes[-1]
        assert words in bar.get_xlabel()
        if norm == "log":  # nearly all of the map lies between 0.019 and 77
            np.testing.assert_allclose(bar.get_xticks(), [0.1, 1, 10])
        else:
            assert len(bar.get_xticks()) == 5


def test_one_stray_pixel_does_not_set_a_log_scale():
    sky = np.exp(hpaberr.sample_sky(32) / 100)
    usual = images(plot.panels(sky, 0, norm="log"))[0].get_clim()
    sky[5000] = 1e-20
    assert images(plot.panels(sky, 0, norm="log"))[0].get_clim() == pytest.approx(usual, rel=0.2)


def test_the_grid_shows_on_white_and_on_black():
    for cmap in ("gray", "gray_r"):
        pictures = []
        for grid in (False, True):
            figure = plot.panels(UNIFORM, 0, grid=grid, cmap=cmap, min=0, max=1)
            figure.canvas.draw()
            pictures.append(np.asarray(figure.canvas.buffer_rgba())[..., 0].astype(int))
        assert np.count_nonzero(np.abs(pictures[1] - pictures[0]) > 60) > 2000


def test_the_difference_in_a_row_is_level():
    figure = plot.difference(SKY, layout="row")
    figure.canvas.draw()
    boxes = np.array([image.axes.get_position().bounds for image in images(figure)])
    assert np.ptp(boxes[:, 1:], axis=0).max() < 1e-6


def test_the_dipole():
    whole, dipole, ripples = (image.get_array() for image in images(plot.dipole()))
    assert whole.mean() == pytest.approx(2.7255, abs=1e-4)
    rest, doppler = source(mollweide(dipole), hpaberr.SOLAR_DIPOLE.beta * SOLAR_APEX)
    left = dipole.compressed() - 1e3 * 2.7255 * (doppler - 1)
    np.testing.assert_allclose(1e3 * left, ripples.compressed(), atol=1)
    assert np.polyfit(SOLAR_APEX @ rest, dipole.compressed(), 1)[0] == pytest.approx(
        3.362, abs=0.01
    )
    assert 60 < ripples.std() < 130

    fast = images(plot.dipole([0, 0.9, 0]))[0].get_array()
    assert (fast.min(), fast.max()) == pytest.approx((0.625, 11.88), rel=0.01)


@pytest.mark.slow
def test_the_commands_for_the_dipole_and_polarisation(cli):
    assert cli("demo --dipole --layout row").out == "hpaberr-dipole.png\n"
    with Image.open("hpaberr-dipole.png") as picture:
        assert picture.width / picture.height == pytest.approx(16 / 9, abs=0.01)
    hp.write_map("sky.fits", hpaberr.sample_sky(16, pol=True), dtype=float)
    for flags in ("--stokes Q", "--field 1,2"):
        assert "drawing Q from" in cli(f"plot sky.fits --beta 0.8 --rot 20 30 {flags}").err
    cli("plot sky.fits --beta 0.5 --xsize 1500 --cmap planck -o wide.png")
    with Image.open("wide.png") as picture:
        assert 1500 < picture.width < 1800


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--web --layout row", "--layout"),
        ("--web --xsize 100", "--xsize"),
        ("--stars --rot 1 2", "--rot"),
        ("--dipole --animate", "--animate"),
        ("--view fore-aft --rot 1 2", "rot"),
    ],
)
def test_a_flag_that_cannot_apply_is_refused(cli, flags, named):
    assert named in cli.fails(f"demo {flags}")


@pytest.mark.parametrize("flags", ["--web --view fore-aft", "--web --norm log"])
def test_a_flag_that_has_no_effect_draws_a_warning(cli, flags):
    assert f"{flags.split()[1]} was ignored" in cli(f"demo {flags}").err


def test_an_mp4(tmp_path, monkeypatch):
    if not shutil.which("ffmpeg"):
        (pytest.fail if os.environ.get("HPABERR_TEST_PROGRAMS") else pytest.skip)("no ffmpeg")
    plot.animate(UNIFORM, tmp_path / "sky.mp4", 0.6, frames=3, fps=2, cmap="gray", min=0, max=2)
    decode = ["ffmpeg", "-i", tmp_path / "sky.mp4", "-f", "rawvideo", "-pix_fmt", "gray", "-"]
    frames = np.frombuffer(subprocess.run(decode, capture_output=True).stdout, "u1")
    # The middle of the picture is 90° from the apex, where D = 1/γ.
    middle = frames.reshape(7, 840, 1280)[:, 395, 640] / 255
    rapidities = np.log(2) * np.array([0, 0, 0, 0.5, 1, 1, 1])  # with a second of rest at each end
    np.testing.assert_allclose(2 * middle, 1 / np.cosh(rapidities), atol=0.04)


def test_an_mp4_needs_ffmpeg(tmp_path, monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "animation.ffmpeg_path", "absent")
    with pytest.raises(ValueError, match="needs the program ffmpeg"):
        plot.animate(SKY, tmp_path / "other.mp4")


@pytest.mark.parametrize(
    "draw",
    [
        lambda: plot.panels(SKY * u.uK, 0.5, norm="hist"),
        lambda: plot.difference(SKY, unit="K_CMB"),
        lambda: plot.view(SKY, [0.5, 0, 0]).figure,
        lambda: plot.stars(0.5),
        lambda: plot.kernel(20, 0.1).figure,
        lambda: plot.kernel_image(0.1, 20).figure,
        lambda: plot.explore(SKY).figure,
    ],
)
def test_no_picture_needs_tex(draw, monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "text.usetex", True)
    monkeypatch.setattr(TexManager, "make_dvi", None)
    draw().savefig(io.BytesIO())
    assert matplotlib.rcParams["text.usetex"]


def test_counts_are_drawn_with_their_own_doppler_weight(cli):
    counts = 1.0 * np.random.default_rng(0).poisson(50, 768)
    hp.write_map("counts.fits", counts, column_names=["COUNTS"], coord="G", dtype=float)
    pictures = []
    for number, flags in enumerate(["", "--doppler-weight 2", "--doppler-weight 1"]):
        cli(f"plot counts.fits --beta 0.5 -o {number}.png {flags}")
        pictures.append(np.asarray(Image.open(f"{number}.png")))
    assert np.array_equal(pictures[0], pictures[1])
    assert not np.array_equal(pictures[0], pictures[2])
