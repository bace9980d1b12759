"""The exact rate of a well of any path in a box of uniform rock, from line sources.

The well is cut into short tubes whose strengths give the bore one pressure. The box's Green's
function is split as by Ewald: near images for what is steep, and a Fourier series for the rest.
"""
import itertools
import math

import numpy as np

GAUSS, WEIGHTS = (0.5 + np.array([-1, 1]) / 12**0.5, np.array([0.5, 0.5]))

# Between two points of a unit circle, scaled so that the mean of their logarithm is 0, as it is.
RING, RING_WEIGHTS = np.polynomial.legendre.leggauss(6)
RING_WEIGHTS *= (RING + 1) / 2
CHORDS = np.sin(math.pi / 8 * (RING + 1)**2)
CHORDS /= np.exp(RING_WEIGHTS @ np.log(CHORDS))


def erf(x):
    """Abramowitz and Stegun's 7.1.26, with its series where that is inexact."""
    t = 1 / (1 + 0.3275911 * x)
    tail = np.polyval([1.061405429, -1.453152027, 1.421413741, -0.284496736, 0.254829592, 0], t)
    return np.where(x < 0.02, 2 / math.pi**0.5 * x * (1 - x * x / 3), 1 - tail * np.exp(-x * x))


def cut(path, count):
    """The sources' ends, which crowd towards those of each leg."""
    share = (1 - np.cos(np.linspace(0, math.pi, count + 1)))[:, None] / 2
    points = [a + share * (b - a) for a, b in zip(path, path[1:])]
    return np.vstack([p[:-1] for p in points]), np.vstack([p[1:] for p in points])


def bore_radius(radius, run, scale):
    """The mean semi-axis of the ellipse that the bore becomes."""
    across = np.linalg.svd([run / scale])[2][1:] * scale
    along = run / np.linalg.norm(run)
    return radius * np.linalg.svd(across - np.outer(across @ along, along))[1].mean()


def near_images(x, starts, ends, radii, size, held, alpha):
    """The sum of erfc(alpha r) / (4 pi r) along each source, for each point."""
    rows = [range(-math.ceil(3.5 / alpha / side), math.ceil(3.5 / alpha / side) + 1)
            for side in size]
    total = 0
    for row in map(np.array, itertools.product(*rows)):
        a, b = (np.where(row % 2, size - end, end) + row * size for end in (starts, ends))
        length = np.linalg.norm(b - a, axis=1)

        def distance(t, aside=radii):
            return np.sqrt(((x[:, None] - a - t * (b - a))**2).sum(2) + aside**2)

        def line(aside=radii):
            both = distance(0, aside) + distance(1, aside)
            return np.log((both + length) / (both - length))

        steep = line() if abs(row).max() > 1 else sum(
            w * line(radii * chord) for w, chord in zip(RING_WEIGHTS, CHORDS))
        smooth = sum(w * erf(alpha * r) / r for w, r in zip(WEIGHTS, map(distance, GAUSS)))
        total += (-1.0)**row[held].sum() * (steep - length * smooth)
    return total / (4 * math.pi)


def series(x, starts, ends, size, held, alpha):
    waves = [np.arange(int(dirichlet), 2 + 7 * alpha * side / math.pi) * math.pi / side
             for side, dirichlet in zip(size, held)]

    def modes(points):
        factors = [(np.sin if held[d] else np.cos)(np.outer(points[:, d], k))
                   * np.sqrt((1 + (k > 0)) / size[d]) for d, k in enumerate(waves)]
        return np.einsum("pi,pj,pk->pijk", *factors).reshape(len(points), -1)

    square = sum(k**2 for k in np.meshgrid(*waves, indexing="ij")).ravel()
    sources = sum(w * modes(starts + t * (ends - starts)) for t, w in zip(GAUSS, WEIGHTS))
    return (modes(x) * np.exp(-square / (4 * alpha**2)) / square
            @ sources.T * np.linalg.norm(ends - starts, axis=1))


def productivity(size, permeability, held, path, radius, count=24):
    """The rate times the viscosity over the drawdown, with the sides of some axes held at 0.

    The permeability is a diagonal, and the path lies within the box.
    """
    scale = 1 / np.sqrt(permeability)
    size, held = size * scale, np.array(held)
    starts, ends = cut(np.array(path) * scale, count)
    radii = np.array([bore_radius(radius, run, scale) for run in ends - starts])
    alpha = 10 / size.max()
    x = (starts + ends) / 2
    matrix = (near_images(x, starts, ends, radii, size, held, alpha)
              + series(x, starts, ends, size, held, alpha))
    strengths = np.linalg.solve(matrix, np.ones(len(x)))
    return strengths @ np.linalg.norm(ends - starts, axis=1) / scale.prod()
