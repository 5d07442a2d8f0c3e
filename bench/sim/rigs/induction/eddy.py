"""Eddy currents in a weak conductor above the coils, by finite volumes.

The exciter's vector potential is sampled on the edges that join the body's cells. Charge on the
surface cancels the part of it that is a gradient, so that no current leaves the body. By
reciprocity, the flux that the rest sends through a loop is -jωσ times the volume integral of its
product with that loop's own potential. Seen from a body, all coils lie in one plane.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from vitalbench import Array
from vitalbench.sim.rigs.induction.coils import EXCITER_RADIUS_MM, loop_potential

CELL_MM = 12.5
FEWEST_CELLS = 10

# The lattice on which solutions are kept.
SIDEWAYS_STEP_MM = 20.0
GROWTH = 1.08
"""From one height, or one radius, to the next."""


@dataclass(frozen=True)
class Conductor:
    """A box, or a cylinder that lies along its length. It moves sideways across its width."""

    width_mm: float
    length_mm: float
    height_mm: float
    cylinder: bool = False

    @property
    def volume_l(self) -> float:
        box = self.width_mm * self.length_mm * self.height_mm * 1e-6
        return box * math.pi / 4 if self.cylinder else box


class _Grid:
    """A body's edges, with its Laplacian factorized."""

    def __init__(self, body: Conductor) -> None:
        size = np.array([body.width_mm, body.length_mm, body.height_mm])
        counts = np.maximum(np.rint(size / CELL_MM), FEWEST_CELLS).astype(int)
        step = size / counts
        centres = (np.indices(tuple(counts)).transpose(1, 2, 3, 0) + 0.5) * step - size / 2
        inside = np.full(tuple(counts), True)
        if body.cylinder:
            inside = np.hypot(centres[..., 0] / size[0], centres[..., 2] / size[2]) <= 0.5
        cells = np.where(inside, np.cumsum(inside).reshape(inside.shape) - 1, -1)
        pairs, axes = [], []
        for axis in range(3):
            along = np.moveaxis(cells, axis, 0)
            pair = np.column_stack([along[:-1].ravel(), along[1:].ravel()])
            pairs.append(pair[pair.min(axis=1) >= 0])
            axes.append(np.full(len(pairs[-1]), axis))
        ends, direction = np.vstack(pairs), np.concatenate(axes)
        slopes = np.outer(1 / step[direction], [-1, 1])
        rows = np.repeat(np.arange(len(ends)), 2)
        # The first cell's potential is held at zero, which makes the solution unique.
        gradient = sparse.csr_array((slopes.ravel(), (rows, ends.ravel())))[:, 1:]
        self._laplacian = splu(
            (gradient.T @ gradient).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            options={"SymmetricMode": True},
        )
        # The coils' potentials are horizontal, so only those edges are sampled.
        level = direction < 2
        self._gradient = gradient[np.flatnonzero(level)]
        self._across = direction[level] == 0
        self._x, self._y, z = centres[inside][ends[level]].mean(axis=1).T
        self._z = z + size[2] / 2
        self.cell_m3 = float(step.prod()) * 1e-9

    def potential(self, radius_mm: float, sideways_mm: float, height_mm: float) -> Array:
        """A loop's vector potential along each edge, with the body's underside at this height."""
        x = self._x + sideways_mm
        from_axis = np.maximum(np.hypot(x, self._y), 0.1)
        around = loop_potential(radius_mm, from_axis, self._z + height_mm)
        along: Array = around * np.where(self._across, -self._y, x) / from_axis
        return along

    def without_gradient(self, field: Array) -> Array:
        rest: Array = field - self._gradient @ self._laplacian.solve(self._gradient.T @ field)
        return rest


_grid = cache(_Grid)


@lru_cache(maxsize=64)
def _current_pattern(body: Conductor, sideways_mm: float, standoff_mm: float) -> Array:
    grid = _grid(body)
    exciter = grid.potential(EXCITER_RADIUS_MM, sideways_mm, standoff_mm)
    return grid.without_gradient(exciter)


@lru_cache(maxsize=100_000)
def solve(body: Conductor, radius_mm: float, sideways_mm: float, standoff_mm: float) -> float:
    """The eddy currents' flux through a loop, in Wb per ampere-turn and per unit of -jωσ."""
    grid = _grid(body)
    loop = grid.potential(radius_mm, sideways_mm, standoff_mm)
    return float(_current_pattern(body, sideways_mm, standoff_mm) @ loop) * grid.cell_m3


def coupling(body: Conductor, radius_mm: float, sideways_mm: float, standoff_mm: float) -> float:
    """`solve`, interpolated between solutions that all units of a process share."""
    return sum(
        a * b * c * solve(body, 100 * GROWTH**k, abs(i) * SIDEWAYS_STEP_MM, 100 * GROWTH**j)
        for (i, a), (j, b), (k, c) in product(
            _cubic_weights(sideways_mm / SIDEWAYS_STEP_MM),
            _cubic_weights(math.log(standoff_mm / 100, GROWTH)),
            _cubic_weights(math.log(radius_mm / 100, GROWTH)),
        )
    )


def _cubic_weights(position: float) -> list[tuple[int, float]]:
    """Lagrange's weights for the four whole numbers around `position`, or for the one it is on."""
    if abs(position - round(position)) < 1e-9:
        return [(round(position), 1.0)]
    below = math.floor(position)
    t = position - below
    return [
        (below - 1, -t * (t - 1) * (t - 2) / 6),
        (below, (t + 1) * (t - 1) * (t - 2) / 2),
        (below + 1, -(t + 1) * t * (t - 2) / 2),
        (below + 2, (t + 1) * t * (t - 1) / 6),
    ]
