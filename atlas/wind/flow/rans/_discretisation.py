"""Finite volumes, with every value at the cell's centre. A kernel writes its last arguments."""

import numpy as np

from atlas.wind._jit import inlined, kernel
from atlas.wind.flow.rans._mesh import ACROSS, ALONG, HALF, TINY, UP, Index, Mesh, cube

Vector = tuple[np.float32, np.float32, np.float32]


@inlined
def _difference(mesh: Mesh, field: np.ndarray, axis: int, c: Index) -> np.float32:
    step = mesh.strides[axis]
    return (field[c + step] - field[c - step]) * mesh.inverse_span[axis, c]


@inlined
def _gradient(mesh: Mesh, field: np.ndarray, c: Index) -> Vector:
    """Cartesian: a difference along a sloping level holds a part of the vertical one."""
    up = _difference(mesh, field, UP, c)
    along = _difference(mesh, field, ALONG, c) - mesh.slope[ALONG, c] * up
    return along, _difference(mesh, field, ACROSS, c) - mesh.slope[ACROSS, c] * up, up


@kernel
def add_gradient(mesh: Mesh, field: np.ndarray, weight: np.ndarray, out: np.ndarray) -> None:
    for c in range(mesh.start, mesh.stop):
        x, y, z = _gradient(mesh, field, c)
        out[ALONG, c] += weight[c] * x
        out[ACROSS, c] += weight[c] * y
        out[UP, c] += weight[c] * z


@kernel
def momentum_source(
    mesh: Mesh, velocity: np.ndarray, pressure: np.ndarray, viscosity: np.ndarray, out: np.ndarray
) -> None:
    """``grad(U)^T grad(nu) - grad(p)`` in each cell: the forces that are no diffusion."""
    u, v, w = velocity[0], velocity[1], velocity[2]
    for c in range(mesh.start, mesh.stop):
        ux, uy, uz = _gradient(mesh, u, c)
        vx, vy, vz = _gradient(mesh, v, c)
        wx, wy, wz = _gradient(mesh, w, c)
        nx, ny, nz = _gradient(mesh, viscosity, c)
        px, py, pz = _gradient(mesh, pressure, c)
        out[ALONG, c] = mesh.volume[c] * (ux * nx + vx * ny + wx * nz - px)
        out[ACROSS, c] = mesh.volume[c] * (uy * nx + vy * ny + wy * nz - py)
        out[UP, c] = mesh.volume[c] * (uz * nx + vz * ny + wz * nz - pz)


@kernel
def straining(
    mesh: Mesh,
    velocity: np.ndarray,
    viscosity: np.ndarray,
    production: np.ndarray,
    deformation: np.ndarray,
) -> None:
    """``2 nu S:S``, and ``sqrt(grad(U):grad(U))``."""
    u, v, w = velocity[0], velocity[1], velocity[2]
    for c in range(mesh.start, mesh.stop):
        ux, uy, uz = _gradient(mesh, u, c)
        vx, vy, vz = _gradient(mesh, v, c)
        wx, wy, wz = _gradient(mesh, w, c)
        stretch = ux * ux + vy * vy + wz * wz
        square = stretch + uy * uy + uz * uz + vx * vx + vz * vz + wx * wx + wy * wy
        mixed = uy * vx + uz * wx + vz * wy
        production[c] = mesh.inside[c] * viscosity[c] * (square + stretch + mixed + mixed)
        deformation[c] = mesh.inside[c] * np.sqrt(square)


@inlined
def _through_level(mesh: Mesh, velocity: np.ndarray, c: Index, other: Index) -> np.float32:
    along = (mesh.slope[ALONG, c] + mesh.slope[ALONG, other]) * velocity[ALONG, c]
    across = (mesh.slope[ACROSS, c] + mesh.slope[ACROSS, other]) * velocity[ACROSS, c]
    return velocity[UP, c] - HALF * (along + across)


@kernel
def face_flux(
    mesh: Mesh, velocity: np.ndarray, pressure: np.ndarray, weight: np.ndarray, flux: np.ndarray
) -> None:
    """Volume flux, with Rhie and Chow's third difference, which ties odd and even pressures.

    ``weight`` is each cell's own in its momentum equation.
    """
    for axis in range(3):
        step = mesh.strides[axis]
        for c in range(mesh.start, mesh.stop):
            near = pressure[c + step] - pressure[c]
            third = pressure[c + step + step] - pressure[c - step] - near - near - near
            volume = min(mesh.volume[c], mesh.volume[c + step])
            time = volume / (weight[c] + weight[c + step] + TINY)
            flux[axis, c] = HALF * mesh.conductance[axis, c] * time * third
    for axis in range(2):
        step = mesh.strides[axis]
        for c in range(mesh.start, mesh.stop):
            both = velocity[axis, c] + velocity[axis, c + step]
            flux[axis, c] += mesh.area[axis, c] * HALF * both
    up = mesh.strides[UP]
    for c in range(mesh.start, mesh.stop):
        both = _through_level(mesh, velocity, c, c + up) + _through_level(mesh, velocity, c + up, c)
        flux[UP, c] += mesh.area[UP, c] * HALF * both


@kernel
def net_inflow(mesh: Mesh, flux: np.ndarray, out: np.ndarray) -> None:
    along, across, up = mesh.strides
    for c in range(mesh.start, mesh.stop):
        sideways = flux[ALONG, c - along] - flux[ALONG, c] + flux[ACROSS, c - across]
        out[c] = mesh.inside[c] * (sideways - flux[ACROSS, c] + flux[UP, c - up] - flux[UP, c])


def pressure_links(mesh: Mesh, rate: np.ndarray) -> np.ndarray:
    """The flux that a unit of pressure drives through each face, in a time of one over ``rate``."""
    # These leave out the cross terms of sloping levels. Unless the others make up for them, the
    # correction overshoots on a cliff.
    spare = HALF * np.abs(mesh.slope)
    upward = spare.sum(axis=0) / (1 + np.square(mesh.slope).sum(axis=0))
    links = mesh.conductance * mesh.inside * (1 + np.vstack([spare, upward]))
    for axis, step in enumerate(mesh.strides):
        links[axis] *= 2 / (rate + np.roll(rate, -int(step)))
    cube(mesh, links)[UP, :, -2] = 0
    return cube(mesh, links)


@kernel
def correct_flux(mesh: Mesh, links: np.ndarray, change: np.ndarray, flux: np.ndarray) -> None:
    for axis in range(3):
        step = mesh.strides[axis]
        for c in range(mesh.start, mesh.stop):
            flux[axis, c] -= links[axis, c] * (change[c + step] - change[c])
