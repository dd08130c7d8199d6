"""Name a few stars in a view of the night sky. Lengths are in points."""

from typing import NamedTuple

import numpy as np
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from .._types import Array

_BACKING = {"boxstyle": "round,pad=0.1", "facecolor": "black", "linewidth": 0, "alpha": 0.9}
#: Yellow stands out from the blue stars ahead.
_COLOUR = "#f2dc9b"
#: The directions in which a name may stand from its star, and its distances in lines of type.
_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_GAPS = np.array([0, 1.5, 2.5, 4, 6, 9, 12])
#: What a place costs, in lines of distance: for the share of it that stars cover, for each bright
#: star that it hides, for having a leading line at all, and for each line that it has moved.
_INK_COST = 70
_RIVAL_COST = 3
_LEADER_COST = 1
_MOVING_COST = 0.8


class Dots(NamedTuple):
    """The stars as they are drawn."""

    places: Array
    radii: Array
    opacity: Array


class StarNames:
    """Writes names beside their stars, or at the end of a thin line where the sky is crowded.

    point is the length of a point in the axes' units, and corner their top right corner.
    """

    def __init__(self, axes: Axes, point: float, corner: Array, font_size: float) -> None:
        self._axes = axes
        self._point = point
        self._corner = corner / point
        self._font_size = font_size
        #: The centres and half sizes of places where no name may stand.
        self.reserved: list[tuple[Array, Array]] = []
        #: Where each name last stood from its star, so that a film's names hold still.
        self._offsets: dict[str, Array] = {}
        self._artists: list[Artist] = []

    def clear(self) -> None:
        for artist in self._artists:
            artist.remove()
        self._artists.clear()

    def write(self, words: str, centre: Array, leader: Array | None = None) -> None:
        """Write some words, perhaps with a line between two points (2, 2)."""
        x, y = self._point * centre
        text = self._axes.text(x, y, words, ha="center", va="center", usetex=False)
        text.set(color=_COLOUR, size=self._font_size, bbox=_BACKING)
        self._artists.append(text)
        if leader is not None:
            ends = self._point * leader.T
            width = self._font_size / 18
            dark_edge = patheffects.withStroke(linewidth=2.5 * width, foreground="black")
            self._artists += self._axes.plot(
                *ends, color=_COLOUR, linewidth=width, path_effects=[dark_edge]
            )

    def name(self, stars: dict[str, tuple[Array, float]], dots: Dots) -> None:
        """Name some stars, each of which has a place and a radius."""
        taken = [*self.reserved, *((place, np.full(2, radius)) for place, radius in stars.values())]
        for name, (place, radius) in stars.items():
            half = self._font_size * np.array([0.33 * len(name) + 0.2, 0.6])
            found = self._best_place(name, place, radius, half, dots, taken)
            if found is not None:
                centre, direction, has_leader = found
                self._offsets[name] = centre - place
                taken.append((centre, half))
                edge = centre - direction / np.max(np.abs(direction) / half)
                leader = np.array([edge, place + radius * direction])
                self.write(name, centre, leader if has_leader else None)

    def _best_place(
        self,
        name: str,
        place: Array,
        radius: float,
        half: Array,
        dots: Dots,
        taken: list[tuple[Array, Array]],
    ) -> tuple[Array, Array, bool] | None:
        """The centre of a name, its direction from the star, and whether it needs a line."""
        line = self._font_size
        angle, gap = (grid.ravel() for grid in np.meshgrid(_ANGLES, _GAPS))
        directions = np.column_stack([np.cos(angle), np.sin(angle)])
        to_edge = 1 / np.max(np.abs(directions) / half, axis=1)
        centres = place + directions * (radius + 0.3 * line + gap * line + to_edge)[:, None]

        # A name with no line would seem to belong to any bright star that is as near to it.
        is_near = np.hypot(*(dots.places - place).T) < (_GAPS[-1] + 2) * line + 2 * half[0] + radius
        places, radii, opacity = (part[is_near] for part in dots)
        outside = np.maximum(np.abs(places - centres[:, None]) - half, 0)
        clearance = np.hypot(outside[..., 0], outside[..., 1]) - radii
        is_rival = (radii > 0.6 * radius) & (np.hypot(*(places - place).T) > 0.5 * radius)
        rivals = (clearance[:, is_rival] < 0.5 * line).sum(axis=1)
        ink = (clearance < 0) @ (np.pi * radii**2 * opacity) / (4 * half.prod())

        cost = gap + _LEADER_COST * (gap > 0) + _INK_COST * ink + _RIVAL_COST * rivals
        cost[(gap == 0) & (rivals > 0)] = np.inf
        if outward := float(np.hypot(*place)):  # lines that fan out from the apex do not cross
            cost += (0.2 + gap / 2) * (1 - directions @ place / outward)
        if name in self._offsets:
            cost += _MOVING_COST * np.hypot(*(centres - place - self._offsets[name]).T) / line
        cost[(np.abs(centres) + half > self._corner).any(axis=1)] = np.inf
        for centre, size in taken:
            cost[(np.abs(centres - centre) < half + size + 0.1 * line).all(axis=1)] = np.inf
        best = int(np.argmin(cost))
        return (centres[best], directions[best], gap[best] > 0) if cost[best] < np.inf else None
