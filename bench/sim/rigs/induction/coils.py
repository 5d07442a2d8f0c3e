"""Fields of circular filaments on one axis (Smythe, Static and Dynamic Electricity)."""

import numpy as np
from scipy.constants import mu_0
from scipy.optimize import brentq
from scipy.special import ellipe, ellipk

from vitalbench import Array

EXCITER_RADIUS_MM = 25.0
GAP_MM = 2.0
"""From the exciter up to the gradiometer."""


def loop_potential(radius_mm: float, from_axis_mm: Array, height_mm: Array) -> Array:
    """The vector potential around the axis of a loop, in Wb/m per ampere."""
    m = 4 * radius_mm * from_axis_mm / ((radius_mm + from_axis_mm) ** 2 + height_mm**2)
    shape = ((1 - m / 2) * ellipk(m) - ellipe(m)) / np.sqrt(m)
    potential: Array = mu_0 / np.pi * np.sqrt(radius_mm / from_axis_mm) * shape
    return potential


def primary_flux(radius_mm: float) -> float:
    """Through a loop of the gradiometer, in Wb per ampere-turn of the exciter."""
    potential = loop_potential(EXCITER_RADIUS_MM, np.array(radius_mm), np.array(GAP_MM))
    return float(2 * np.pi * radius_mm * 1e-3 * potential)


def null_radius_mm(outer_radius_mm: float) -> float:
    """The inner loop that takes as much primary flux as the outer one."""
    outer = primary_flux(outer_radius_mm)
    return float(brentq(lambda radius: primary_flux(radius) - outer, 1.0, EXCITER_RADIUS_MM))
