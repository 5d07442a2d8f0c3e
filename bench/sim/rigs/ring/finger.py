"""A finger's blood vessels, tissue and optics.

After S. Rhee, *Design and analysis of artifact-resistive finger photoplethysmographic sensors for
vital sign monitoring* (MIT, 2000), chapter 5, whose equation numbers are given. Pressures are in
mmHg, lengths in mm, and volumes in ml for each centimetre of finger.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from vitalbench import Array

SYSTOLIC, DIASTOLIC = 120.0, 90.0
"""The blood pressure that the capillary bed was fitted at."""
VEINS_EMPTY = 15.0
RADIUS_MM = 10.0
BLOODLESS_ML = math.pi * (RADIUS_MM / 10) ** 2 - 0.26

TISSUE_ABSORPTION, TISSUE_SCATTERING, BLOOD_SCATTERING = 0.03, 1.0, 1.59
RED_CELLS_PER_MM3 = 0.45 / 87e-9
CROSS_SECTIONS_MM2 = {"red": (0.044e-6, 0.455e-6), "infrared": (0.173e-6, 0.102e-6)}
"""Of a red cell with and without oxygen, at 660 and 950 nm."""

SPACING_MM = 2 * RADIUS_MM * math.sin(math.radians(10))
"""From the LEDs to the photodiode."""
ARTERY_DEPTH_MM = 2.7
"""Midway between the two. Chosen here."""


def artery_radius_mm(transmural: ArrayLike) -> Array:
    """Equation 5-17."""
    return np.asarray(0.2 * (1 + np.tanh(0.075 * np.asarray(transmural))))


def capillary_ml(arterial: ArrayLike, outside: ArrayLike) -> Array:
    """Equation 5-23."""
    still_open = np.interp(np.asarray(outside), [VEINS_EMPTY, SYSTOLIC], [1.0, 0.0])
    pulsing = np.interp(np.asarray(outside), [VEINS_EMPTY, DIASTOLIC], [1.0, 0.0])
    swing = (np.asarray(arterial) - (SYSTOLIC + DIASTOLIC) / 2) / (SYSTOLIC - DIASTOLIC)
    return np.asarray(0.12 * still_open * (1 + 0.03 * swing * pulsing))


def venous_ml(outside: ArrayLike) -> Array:
    """Equation 5-24."""
    return np.asarray(np.interp(np.asarray(outside), [0.0, VEINS_EMPTY], [0.13, 0.0]))


def tissue_stiffness(angle_deg: float) -> float:
    """In mmHg for each millimetre that it is pushed in: equation 5-19."""
    return 64 + 25 * math.cos(math.radians(angle_deg + 90))


def blood_absorption(colour: str, saturation: float = 0.95) -> float:
    """For each millimetre: equations 5-21 and 5-22."""
    with_oxygen, without = CROSS_SECTIONS_MM2[colour]
    return RED_CELLS_PER_MM3 * (saturation * with_oxygen + (1 - saturation) * without)


def returned_light(colour: str, arterial: ArrayLike, outside: ArrayLike) -> Array:
    """The flux at the photodiode, for each unit that an LED sends in: equations 5-1 and 5-20."""
    blood_ml = capillary_ml(arterial, outside) + venous_ml(outside)
    share = blood_ml / (blood_ml + BLOODLESS_ML)
    in_blood = blood_absorption(colour)
    absorption = TISSUE_ABSORPTION + share * (in_blood - TISSUE_ABSORPTION)
    scattering = TISSUE_SCATTERING + share * (BLOOD_SCATTERING - TISSUE_SCATTERING)
    diffusion = 1 / (3 * (absorption + scattering))
    decay = np.sqrt(absorption / diffusion)

    def reach(distance_mm: float) -> Array:
        return np.asarray((decay * distance_mm + 1) * np.exp(-decay * distance_mm) / distance_mm**3)

    radius = np.maximum(artery_radius_mm(np.asarray(arterial) - np.asarray(outside)), 1e-3)
    strength = _absorber_strength(radius, absorption, diffusion, in_blood)
    to_artery = math.hypot(SPACING_MM / 2, ARTERY_DEPTH_MM)
    shadow = 2 * strength * (ARTERY_DEPTH_MM * reach(to_artery)) ** 2
    return np.asarray(0.7 / scattering / (2 * np.pi) * (reach(SPACING_MM) + shadow))


def _absorber_strength(radius: Array, absorption: Array, diffusion: Array, blood: float) -> Array:
    """q(R) of equation 5-6: the artery as a point that takes light away."""
    blood_diffusion = 1 / (3 * (blood + BLOOD_SCATTERING))
    outer = radius * np.sqrt(absorption / diffusion)
    inner = radius * math.sqrt(blood / blood_diffusion)
    mean = np.sinh(inner) / inner
    inflow = blood_diffusion * (np.cosh(inner) - mean)
    contrast = inflow * (1 - absorption / blood) / (diffusion * (1 + outer) * mean + inflow)
    return np.asarray(-radius * np.exp(outer) * contrast)
