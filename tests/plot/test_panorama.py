import healpy as hp
import numpy as np
import pytest
from PIL import Image, PngImagePlugin
from reference import OBLIQUE, source

from hpaberr import plot

LAT, LON = np.meshgrid(
    np.linspace(89.5, -89.5, 180), np.linspace(179.5, -179.5, 360), indexing="ij"
)
#: Its red, green and blue tell x, y and z.
PICTURE = 0.4 + 0.35 * hp.ang2vec(LON.ravel(), LAT.ravel(), lonlat=True).reshape(180, 360, 3)
BYTES = np.rint(255 * PICTURE).astype(np.uint8)


@pytest.mark.parametrize("form", ["floats", "bytes", "room.png", "room.jpg"])
def test_a_panorama_moves_and_brightens(tmp_path, form):
    given = {"floats": PICTURE, "bytes": BYTES}.get(form, tmp_path / form)
    if "." in form:
        Image.fromarray(BYTES).save(given, quality=95)
    (axes,) = plot.panels(given, 0.5, OBLIQUE).axes
    projector = hp.projector.MollweideProj(xsize=800)
    x, y = projector.ij2xy()
    rest, doppler = source(np.array(projector.xy2vec(x[~x.mask], y[~x.mask])), 0.5 * OBLIQUE)
    want = (0.4 + 0.35 * rest) * doppler ** (1 / 2.2)
    np.testing.assert_allclose(np.asarray(axes.images[0].get_array())[~x.mask], want.T, atol=0.025)


@pytest.mark.slow
def test_it_will_do_wherever_a_map_is_drawn(cli):
    Image.fromarray((257.0 * BYTES[..., 0]).astype(np.uint16)).save("grey.png")
    assert cli("plot grey.png --difference --beta 0.5 --layout row").out == "hpaberr-grey.png\n"
    assert "itself" in cli.fails("plot grey.png -o grey.png --overwrite")
    centre = plot.explore("grey.png", 0).figure.axes[0].images[0].get_array()[150, 300]
    np.testing.assert_allclose(centre, 0.75, atol=0.01)
    plot.animate(np.dstack([BYTES, BYTES[..., 0]]), "room.gif", frames=2)
    with Image.open("room.gif") as gif:
        assert gif.n_frames == 2


@pytest.mark.parametrize(
    ("picture", "message"),
    [
        (BYTES[:, :300], "not 2:1"),
        (np.broadcast_to(BYTES[0, 0], (7000, 14000, 3)), "12288"),
        (255 * PICTURE, "between 0 and 1"),
        (PICTURE * np.nan, "between 0 and 1"),
        (PICTURE[..., :2], "height, width, 3"),
        ("cut.png", "truncated"),
        ("wide.png", "12288"),
        (__file__, "not a PNG"),
    ],
)
def test_refusals(cli, picture, message):
    Image.fromarray(BYTES).save("cut.png")
    (cli.folder / "cut.png").write_bytes((cli.folder / "cut.png").read_bytes()[:2000])
    Image.new("1", (13000, 2)).save("wide.png")
    with pytest.raises(ValueError, match=message):
        plot.panels(picture)


def drawn(picture, beta=0.8):
    options = {"projection": "cartesian", "mark_apex": False, "doppler_weight": 2, "xsize": 1024}
    return np.asarray(plot.view(picture, [1, 0, 0], beta, **options).images[0].get_array())


def test_a_field_of_stars_keeps_its_light():
    """With d = 2, the cone ahead holds the light of the forward half of the sky at rest."""
    stars = np.zeros((512, 1024, 3), np.uint8)
    stars[np.random.default_rng(0).random((512, 1024)) < 0.01] = 100
    area = np.sin((np.arange(512) + 0.5) * np.pi / 512)[:, None]
    ahead = -area * np.cos((np.arange(1024) + 0.5) * np.pi / 512)
    before = ((stars[..., 0] / 255) ** 2.2 * area)[ahead > 0].sum()
    after = (drawn(stars)[..., 0] ** 2.2 * area)[ahead > 0.8].sum()
    assert after == pytest.approx(before, rel=0.03)


def test_an_image_is_turned_as_its_file_is(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (64, 32, 3), np.uint8)
    exif = Image.Exif()
    exif[0x0112] = 6  # it is stored on its side
    Image.fromarray(pixels).save(tmp_path / "a.jpg", exif=exif)
    with Image.open(tmp_path / "a.jpg") as image:
        np.testing.assert_array_equal(drawn(image), drawn(tmp_path / "a.jpg"))
        np.testing.assert_array_equal(drawn(image), drawn(np.rot90(np.asarray(image), -1)))


@pytest.mark.parametrize("height", [32, 128])
def test_a_picture_whose_tags_say_that_it_is_a_crop_is_refused(tmp_path, height):
    tags = PngImagePlugin.PngInfo()
    sizes = f'GPano:CroppedAreaImageHeightPixels="32" GPano:FullPanoHeightPixels="{height}"'
    tags.add_itxt("XML:com.adobe.xmp", f"<rdf:Description {sizes}/>")
    Image.new("RGB", (64, 32), "white").save(tmp_path / "a.png", pnginfo=tags)
    if height == 32:
        assert drawn(tmp_path / "a.png", 0).min() == pytest.approx(1)
    else:
        with pytest.raises(ValueError, match="32 of the sphere's 128 pixels of height"):
            drawn(tmp_path / "a.png")
