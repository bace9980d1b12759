"""The steady inflow of a vertical well in level layers, by finite volumes in radius and depth."""
import numpy as np


def layered_productivity(layers, outer, radius):
    """The rate for a unit of drawdown and mobility, with the pressure held at the radius `outer`.

    A layer is (thickness, kh, kz, whether it is open, the multiplier towards the next one).
    """
    parts = np.diff(1 - np.cos(np.linspace(0, np.pi, 41))) / 2
    thickness, kh, kz, is_open, multiplier = np.array(layers, dtype=float).T
    height = np.outer(thickness, parts).ravel()
    half = height / np.repeat(kz, parts.size) / 2
    resistance, across = half[:-1] + half[1:], thickness / kz / 2
    resistance[parts.size - 1::parts.size] += (1 / multiplier[:-1] - 1) * (across[:-1] + across[1:])
    jumps = np.diff(np.eye(height.size), axis=0)
    scale = (height * np.repeat(kh, parts.size)) ** -0.5
    decays, modes = np.linalg.eigh(scale[:, None] * (jumps.T / resistance @ jumps) * scale)
    # Each mode's resistance from the outer rim inwards, ring by ring.
    rims, inward = np.geomspace(outer, radius, 2001), 0
    step = np.log(rims[0] / rims[1]) / 2
    for area in -np.diff(rims ** 2) / 2:
        inward = step + 1 / (1 / (inward + step) + area * decays)
    felt = (scale[:, None] * modes)[np.repeat(is_open, parts.size) > 0]
    return 2 * np.pi * np.linalg.solve(felt * inward @ felt.T, np.ones(len(felt))).sum()
