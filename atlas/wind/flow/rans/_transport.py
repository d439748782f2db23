"""Advection and diffusion, as one implicit step that marches down the wind, plane by plane.

What is left of the equation is exact to the scheme's order. Only the step that reduces it is
approximate, so the steady answer does not depend on the step.
"""

import numpy as np

from atlas.wind._jit import inlined, kernel
from atlas.wind.flow.rans._linear_solvers import eliminate, solve_columns
from atlas.wind.flow.rans._mesh import ALONG, HALF, ONE, TINY, UP, ZERO, Index, Mesh


@inlined
def _sharpening(f: np.ndarray, flux: np.ndarray, c: Index, step: Index) -> np.float32:
    """What third-order advection carries through a face beyond upwind.

    Koren's limiter, in its smooth form: at a kink in it the iterations would never settle.
    """
    before, here = f[c] - f[c - step], f[c + step] - f[c]
    after = f[c + step + step] - f[c + step]
    upwind = before if flux[c] > 0 else after
    product = here * upwind
    spread = here * here + upwind * upwind - HALF * product
    change = HALF * product * (here + HALF * upwind) / spread
    return abs(flux[c]) * change if product > TINY else ZERO


@inlined
def _skewed(
    f: np.ndarray, skew: np.ndarray, nu: np.ndarray, c: Index, step: Index, up: Index
) -> np.float32:
    """Diffusion through a sloping level that the differences across faces miss."""
    ahead, behind, above, below = c + step, c - step, c + up, c - up
    return (
        skew[ahead] * nu[ahead] * (f[ahead + up] - f[ahead - up])
        - skew[behind] * nu[behind] * (f[behind + up] - f[behind - up])
        + skew[above] * nu[above] * (f[ahead + up] - f[behind + up])
        - skew[below] * nu[below] * (f[ahead - up] - f[behind - up])
    )


@inlined
def _link(
    mesh: Mesh,
    flux: np.ndarray,
    nu: np.ndarray,
    diffusivity: np.float32,
    first: Index,
    links: np.ndarray,
) -> None:
    """How strongly a plane's cells follow their neighbours, on (axis, behind and ahead, cell)."""
    plane, _, row = mesh.strides
    for axis in range(3):
        step = mesh.strides[axis]
        for side in range(2):
            face, inward = (first, -ONE) if side else (first - step, ONE)
            for m in range(row, plane - row):
                c = face + m
                diffused = diffusivity * HALF * (nu[c] + nu[c + step]) * mesh.conductance[axis, c]
                links[axis, side, m] = diffused + max(inward * flux[axis, c], ZERO)


@inlined
def _add_exchange(
    mesh: Mesh,
    flux: np.ndarray,
    links: np.ndarray,
    first: Index,
    f: np.ndarray,
    faces: np.ndarray,
    rest: np.ndarray,
) -> None:
    """Add what a plane's cells gain through their faces. ``faces`` is room to work in."""
    plane, _, row = mesh.strides
    for axis in range(3):
        step, through = mesh.strides[axis], flux[axis]
        for m in range(row, plane - row + step):
            faces[m] = _sharpening(f, through, first + m - step, step)
        for m in range(row, plane - row):
            c = first + m
            behind, ahead = f[c - step] - f[c], f[c + step] - f[c]
            linked = links[axis, 0, m] * behind + links[axis, 1, m] * ahead
            rest[c] += linked + faces[m] - faces[m + step]


@kernel
def transport(
    mesh: Mesh,
    flux: np.ndarray,
    viscosity: np.ndarray,
    diffusivity: np.float32,
    fields: np.ndarray,
    damping: np.ndarray,
    sources: np.ndarray,
) -> None:
    """Turn each field's sources into its change. ``diffusivity`` is a share of the viscosity.

    ``damping`` resists a change in each cell, and is raised to the cell's own weight in its
    equation. For third-order advection that is half the flux that renews its air.
    """
    plane, _, row = mesh.strides
    # A plane's arrays are small enough to stay in the processor's cache.
    links, pivot = np.zeros((3, 2, plane), np.float32), np.zeros(plane, np.float32)
    faces = np.zeros(plane + plane, np.float32)
    for number in range(np.int64(mesh.start // plane), np.int64(mesh.stop // plane)):
        first = np.uint64(number) * plane
        _link(mesh, flux, viscosity, diffusivity, first, links)
        for m in range(row, plane - row):
            renewal = links[0, 0, m] + links[0, 1, m] + links[1, 0, m] + links[1, 1, m]
            renewal += links[2, 0, m] + links[2, 1, m]
            pivot[m] = damping[first + m] + renewal
            damping[first + m] = max(damping[first + m], HALF * renewal)
        eliminate(row, links[UP, 0], links[UP, 1], mesh.inside[first:], pivot)
        for n in range(len(fields)):
            f, rest = fields[n], sources[n]
            _add_exchange(mesh, flux, links, first, f, faces, rest)
            for axis in range(2):
                step, skew = mesh.strides[axis], mesh.skew[axis]
                for c in range(first + row, first + plane - row):
                    rest[c] += diffusivity * _skewed(f, skew, viscosity, c, step, row)
            for m in range(row, plane - row):
                rest[first + m] += links[ALONG, 0, m] * rest[first + m - plane]
            solve_columns(row, links[UP, 0], links[UP, 1], pivot, rest[first:])
