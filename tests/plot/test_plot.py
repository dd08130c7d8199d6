import gc

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from matplotlib import pyplot
from PIL import Image

import hpaberr
from hpaberr import plot

SKY = hpaberr.sample_sky(16)
UNIFORM = np.ones(192)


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
    got = images(plot.panels(hp.reorder(SKY, r2n=True) * u.uK, 0, nest=True))[0].get_array()
    want = hp.mollview(SKY, xsize=800, return_projected_map=True)
    np.testing.assert_array_equal(got.compressed(), np.asarray(want)[~got.mask])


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
    assert figure.get_figwidth() / figure.get_figheight() >= 16 / 9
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


@pytest.mark.slow
def test_the_default_gif_is_small(cli):
    assert (cli.folder / cli("demo --animate").out.strip()).stat().st_size < 2e6
