"""The k-epsilon closure: the standard equations, with a realisable eddy viscosity.

With a constant ``C_mu``, lees mix so well that they stay fast. Here it falls as the flow deforms
more quickly than its eddies turn over, as in Shih, Liou, Shabbir, Yang and Zhu (1995).
"""

import numpy as np

from atlas.wind._jit import kernel
from atlas.wind.flow.rans._mesh import HALF, ONE, Mesh

KAPPA = 0.4
C_MU, _C1, _C2 = np.float32(0.09), np.float32(1.44), np.float32(1.92)
SIGMA_EPSILON = KAPPA**2 / ((_C2 - _C1) * C_MU**0.5)
"""With this the log law is an exact solution."""
_A_S = np.float32(3 / 2**0.5)
"""Shih's value for plane flow."""
_A_0 = np.float32(1 / C_MU - _A_S / C_MU**0.5)
"""4.04, which gives ``C_MU`` in the log law."""


@kernel
def eddy_viscosity(
    mesh: Mesh, k: np.ndarray, epsilon: np.ndarray, deformation: np.ndarray, out: np.ndarray
) -> None:
    for c in range(mesh.start, mesh.stop):
        viscosity = k[c] * k[c] / (_A_0 * epsilon[c] + _A_S * deformation[c] * k[c])
        out[c] = viscosity if mesh.inside[c] else out[c]


@kernel
def dissipation_terms(
    mesh: Mesh,
    turbulence: np.ndarray,
    production: np.ndarray,
    inertia: np.ndarray,
    damping: np.ndarray,
    source: np.ndarray,
) -> None:
    """``turbulence`` is k and epsilon. No step may outlast the eddies' turnover."""
    k, epsilon = turbulence[0], turbulence[1]
    for c in range(mesh.start, mesh.stop):
        turnover = mesh.volume[c] * epsilon[c] / k[c]
        source[c] = turnover * (_C1 * production[c] - _C2 * epsilon[c])
        damping[c] = inertia[c] + (_C2 + ONE) * turnover


@kernel
def energy_terms(
    mesh: Mesh,
    turbulence: np.ndarray,
    production: np.ndarray,
    inertia: np.ndarray,
    damping: np.ndarray,
    source: np.ndarray,
) -> None:
    k, epsilon = turbulence[0], turbulence[1]
    for c in range(mesh.start, mesh.stop):
        source[c] = mesh.volume[c] * (production[c] - epsilon[c])
        damping[c] = inertia[c] + (ONE + ONE) * mesh.volume[c] * epsilon[c] / k[c]


@kernel
def add_keeping_positive(change: np.ndarray, field: np.ndarray) -> None:
    for c in range(len(field)):
        field[c] += max(change[c], -HALF * field[c])
