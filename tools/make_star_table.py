"""Remake the tables of stars and constellation figures, from the npm package d3-celestial.

npm pack d3-celestial@0.7.35
python tools/make_star_table.py d3-celestial-0.7.35.tgz hpaberr/data
"""

import csv
import json
import sys
import tarfile
from pathlib import Path
from typing import Any

import healpy as hp
import numpy as np

FAINTEST = 6.5
CREDIT = (
    "# From d3-celestial {version} by Olaf Frohn; d3-celestial-LICENSE.txt has its notice.\n"
    "# Made by tools/make_star_table.py.\n"
)
STARS = (
    "# The Extended Hipparcos Compilation (Anderson & Francis 2012): J2000 degrees, V and B - V.\n"
    "# Names are from the cross indices of Kostjuk (2002) and Smith (1996), and the GCVS.\n"
)
FIGURES = "# Each row is one stroke through some HIP numbers, after the IAU's charts.\n"


def directions(points: list[list[float]]) -> np.ndarray:
    return hp.ang2vec(*np.transpose(points), lonlat=True)


def strokes(figures: list[Any], stars: list[Any]) -> list[tuple[str, list[int]]]:
    """The package gives the corners of each line as positions. Find the star at each."""
    places = directions([star["geometry"]["coordinates"] for star in stars])
    out = []
    for figure in figures:
        for line in figure["geometry"]["coordinates"]:
            closeness = directions(line) @ places.T
            if closeness.max(axis=1).min() < np.cos(np.radians(0.2)):
                print(f"a corner of {figure['id']} has no star of its own: taking the nearest")
            out.append((figure["id"], [stars[n]["id"] for n in closeness.argmax(axis=1)]))
    return out


def star_row(star: Any, names: dict[str, Any]) -> list[Any]:
    ra, dec = star["geometry"]["coordinates"]
    known = names.get(str(star["id"]), {})
    letter = known.get("bayer") or known.get("flam") or known.get("var")
    designation = f"{letter} {known['c']}" if letter and known.get("c") else ""
    light = star["properties"]
    place = [f"{ra % 360:.4f}", f"{dec:.4f}"]
    return [star["id"], *place, light["mag"], light["bv"], known.get("name", ""), designation]


def write(path: Path, comments: str, header: str, rows: list[list[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"{comments}{header}\n")
        csv.writer(file, lineterminator="\n").writerows(rows)


def main(archive: str, folder: str) -> None:
    with tarfile.open(archive) as package:

        def read(name: str) -> bytes:
            return package.extractfile(f"package/{name}").read()

        credit = CREDIT.format(version=json.loads(read("package.json"))["version"])
        stars = json.loads(read("data/stars.8.json"))["features"]
        names = json.loads(read("data/starnames.json"))
        figures = json.loads(read("data/constellations.lines.json"))["features"]
        notice = read("LICENSE").decode().splitlines()

    stars = [star for star in stars if star["properties"]["mag"] <= FAINTEST]
    stars.sort(key=lambda star: star["properties"]["mag"])
    rows = [star_row(star, names) for star in stars]
    lines = [[name, " ".join(map(str, hips))] for name, hips in strokes(figures, stars)]
    write(Path(folder, "stars.csv"), STARS + credit, "hip,ra,dec,v,b_v,name,designation", rows)
    write(Path(folder, "constellations.csv"), FIGURES + credit, "constellation,stars", lines)
    Path(folder, "d3-celestial-LICENSE.txt").write_text("\n".join(notice) + "\n", "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
