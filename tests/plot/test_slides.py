"""Pictures at the sizes of type that slides have, and films."""

import itertools
import re

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import rgb_to_hsv
from PIL import Image, ImageSequence

from hpaberr import plot, sample_sky

SKY = sample_sky(8)


@pytest.fixture(params=[10, 18, 24])
def large_type(request):
    with matplotlib.rc_context({"font.size": request.param}):
        yield


def assert_apart(artists, figure):
    figure.draw_without_rendering()
    boxes = [artist.get_window_extent() for artist in artists]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())


def test_a_slide_has_one_title_for_each_row_and_column(large_type):
    figure = plot.panels(SKY, layout="row", view="fore-aft", xsize=40)
    skies = figure.axes[:6]
    titles = [text for axes in skies for text in (axes.title, *axes.texts) if text.get_text()]
    words = sorted(text.get_text() for text in titles)
    assert words == ["ahead", "at rest", "behind", "β = 0.5", "β = 0.9"]
    assert_apart(titles, figure)
    assert skies[0].get_position().height > 0.38


@pytest.mark.parametrize("letters", [38, 40, 42, 44])  # around the most that fit between them
def test_a_long_unit_keeps_clear_of_the_bars_numbers(letters):
    unit = "n" * letters
    figure = plot.panels(SKY, layout="row", view="fore-aft", unit=unit, min=-310, max=310, xsize=40)
    figure.draw_without_rendering()
    bar = figure.axes[-1]
    words = bar.xaxis.label.get_window_extent().padded(12, -2)  # the width of a letter
    assert not any(words.overlaps(one.get_window_extent()) for one in bar.get_xticklabels())


def test_the_kernels_legend_and_ticks_hide_nothing(large_type):
    axes = plot.kernel([100, 500, 1000, 2000, 3000], 0.01)
    assert_apart([axes.patch, axes.get_legend()], axes.figure)
    low, high = axes.get_xlim()
    ticks = [one for one in axes.get_xticklabels() if low <= one.get_position()[0] <= high]
    assert_apart(ticks, axes.figure)


@pytest.mark.parametrize(
    ("low", "high", "want"),
    [(1.04, 4200, [10, 100, 1000]), (5.49, 152, [10, 30, 100]), (21, 24.5, [21, 22, 23, 24])],
)
def test_a_log_scale_has_round_numbers(low, high, want):
    figure = plot.view(np.exp(SKY / 50), 0, norm="log", min=low, max=high, xsize=40).figure
    np.testing.assert_allclose(figure.axes[-1].get_xticks(), want)


@pytest.mark.parametrize("layout", ["constrained", None])
def test_the_numbers_of_a_bar_in_a_users_figure_stand_apart(large_type, layout):
    figure, row = pyplot.subplots(1, 3, figsize=(10, 3.5), layout=layout)
    plot.view(np.exp(SKY / 50), 0, norm="log", min=0.1, max=1e4, ax=row[1], xsize=40)
    assert_apart(figure.axes[-1].get_xticklabels(), figure)


def test_each_name_of_a_star_stands_on_a_dark_sky(large_type):
    figure = plot.stars([0.99])
    names = list(figure.axes[0].texts)
    assert names
    assert_apart(names, figure)
    boxes = [name.get_window_extent().extents.astype(int) for name in names]
    for name in names:
        name.remove()
    figure.canvas.draw()
    picture = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3]
    assert max(picture[y0:y1, x0:x1].mean() for x0, y0, x1, y1 in boxes) < 20


def test_a_panorama_keeps_its_hue():
    orange = np.full((16, 32, 3), (230, 120, 20), np.uint8)
    seen = plot.view(orange, [0.9, 0, 0], doppler_weight=4, xsize=40).images[0].get_array()
    colours = rgb_to_hsv(seen[seen.any(axis=-1)])
    assert colours[:, 2].max() == 1
    np.testing.assert_allclose(colours[:, :2] / rgb_to_hsv(orange[0, 0] / 255)[:2], 1, 1e-6)


def durations(path):
    with Image.open(path) as film:
        return [frame.info["duration"] for frame in ImageSequence.Iterator(film)]


@pytest.mark.slow
def test_a_film_rests_at_both_ends(cli):
    plot.animate(SKY, "sky.gif", frames=4, fps=5, xsize=40)
    assert durations("sky.gif") == [1200, 200, 200, 1200]
    cli("demo --stars --animate --frames 3 -o stars.gif")
    assert durations("stars.gif") == [1040, 80, 1040]
    assert "add --animate" in cli.fails("demo --frames 3")
    with pytest.raises(ValueError, match="frames in a second"):
        plot.animate_stars("stars.gif", fps=0)


def test_three_whole_skies_fill_a_slide():
    figure = plot.panels(SKY, layout="row", xsize=40, unit="μK")
    skies = figure.axes[:3]
    assert_apart([axes.title for axes in skies], figure)
    boxes = [axes.get_position() for axes in skies]
    assert sum(box.width * box.height for box in boxes) > 0.45  # one row would cover 0.29
    assert (boxes[2].x0 + boxes[2].x1) / 2 == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("size", [{}, {"width": 10}, {"width": 3.4, "layout": "column"}])
def test_the_same_stars_are_named_in_every_panel(size):
    panels = plot.stars([0, 0.5, 0.9], **size).axes
    first, *others = ({text.get_text() for text in axes.texts} for axes in panels)
    assert {"Sirius", "Rigel"} <= first
    assert others == [first, first]
    assert len(panels[-1].lines) > 1  # the grid's, and leading lines in the crowd


@pytest.mark.slow
def test_the_same_stars_are_named_in_every_frame():
    film = plot.animate_stars(frames=5, fps=1)
    names = []
    for beta in film.new_frame_seq():
        film._draw_frame(beta)
        names.append({text.get_text() for text in pyplot.gcf().axes[0].texts})
    assert len(names[0]) == 5
    assert all(one == names[0] for one in names)
    film._draw_was_started = True


def test_the_stars_look_the_same_at_any_size():
    def light(width):
        figure = plot.stars([0.5], width=width, layout="column")
        (axes,) = figure.axes
        points = axes.bbox.height * 72 / figure.dpi
        return axes.collections[-1].get_sizes().sum() / points**2

    assert light(3.4) == pytest.approx(light(40), rel=0.15)


@pytest.mark.slow
def test_dpi_sets_the_pixels_of_a_still_and_of_a_film(cli):
    cli("demo --stars --width 3.4 --dpi 300 -o still.png")
    cli("demo --stars --animate --frames 2 --dpi 50 -o film.gif")
    for name, width in (("still.png", 1020), ("film.gif", 400)):
        with Image.open(name) as picture:
            assert picture.width == width
    assert "--dpi does not apply" in cli.fails("demo --web --dpi 300")
    assert "--dpi" in cli.fails("demo --dpi 0")


@pytest.mark.parametrize(("low", "want"), [(-50, [-50, 0, 200]), (10, [10, 200])])
def test_a_linear_bar_marks_its_zero(low, want):
    bar = plot.view(SKY, 0, min=low, max=200, xsize=40).figure.axes[-1]
    assert bar.get_xticks().tolist() == want


@pytest.mark.parametrize("width", [3, 4, 5, 6])
def test_a_title_keeps_a_number_with_its_unit(width):
    for figure in (
        plot.dipole(layout="row", width=width),
        plot.difference(SKY, layout="row", width=width),
    ):
        titles = " ".join(axes.get_title() for axes in figure.axes)
        assert "\n" in titles
        assert not re.search(r"\d\n(K|mK|km/s)|=\n|\n=", titles)
