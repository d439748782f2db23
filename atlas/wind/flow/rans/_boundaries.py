"""The log law flows in and holds at the lid, the sides are mirrors, and the ground is rough."""

import numpy as np

from atlas.wind.flow.rans._mesh import ACROSS, ALONG, UP, Columns, Mesh, cube
from atlas.wind.flow.rans._turbulence import C_MU, KAPPA

PRESSURE, ENERGY, DISSIPATION, VISCOSITY = range(3, 7)
"""A state holds these after the three parts of the velocity."""
GROUND = np.s_[2:-2, 1, 1:-1]


def inflow(heights: np.ndarray, columns: Columns) -> np.ndarray:
    """The state on (field, height) over level ground, for a friction velocity of one."""
    state, raised = np.zeros((7, len(heights)), np.float32), heights + columns.inflow_roughness
    state[ALONG] = np.log(raised / columns.inflow_roughness) / KAPPA
    state[ENERGY], state[VISCOSITY] = C_MU**-0.5, KAPPA * raised
    state[DISSIPATION] = 1 / state[VISCOSITY]
    return state


def _mirror_sides(field: np.ndarray) -> None:
    field[..., 0], field[..., -1] = field[..., 1], field[..., -2]


def _extend_into_ground(field: np.ndarray) -> None:
    field[..., 0, :] = 2 * field[..., 1, :] - field[..., 2, :]


def fill_pressure_ghosts(pressure: np.ndarray) -> None:
    """It stays zero at the outlet."""
    pressure[:2], pressure[:, -1] = pressure[2], pressure[:, -2]
    _mirror_sides(pressure)
    _extend_into_ground(pressure)


def fill_velocity_ghosts(state: np.ndarray) -> None:
    """Those of the inlet and the lid keep the inflow, as the turbulence's do."""
    state[:3, -2:] = state[:3, -3:-2]
    _mirror_sides(state[:3])
    state[ACROSS][..., [0, -1]] *= -1
    _extend_into_ground(state[:3])


def fill_turbulence_ghosts(state: np.ndarray) -> None:
    state[ENERGY:, -2:] = state[ENERGY:, -3:-2]
    _mirror_sides(state[ENERGY:])
    state[ENERGY:, :, 0] = state[ENERGY:, :, 1]
    _extend_into_ground(state[VISCOSITY])


class Wall:
    """The log law between the ground and the lowest nodes, scaled by their turbulence."""

    def __init__(self, columns: Columns, mesh: Mesh) -> None:
        tilt = np.sqrt(1 + np.square(cube(mesh, mesh.slope)[:, *GROUND]).sum(axis=0))
        raised = columns.levels[0] * columns.squeeze / tilt + columns.roughness
        self._mixing_length = (KAPPA * raised).astype(np.float32)
        self._friction = (KAPPA / np.log(raised / columns.roughness)).astype(np.float32)
        self._area = cube(mesh, mesh.area[UP])[GROUND] * tilt

    def _scale(self, state: np.ndarray) -> np.ndarray:
        return C_MU**0.25 * np.sqrt(state[ENERGY][GROUND])

    def drag(self, state: np.ndarray) -> np.ndarray:
        """The force on each lowest cell, over its velocity."""
        return self._scale(state) * self._friction * self._area

    def shear(self, state: np.ndarray) -> np.ndarray:
        return self._friction * np.linalg.norm(state[:3, *GROUND], axis=0) / self._mixing_length

    def production(self, state: np.ndarray) -> np.ndarray:
        return self._scale(state) ** 2 * self.shear(state)

    def dissipation(self, state: np.ndarray) -> np.ndarray:
        return self._scale(state) ** 3 / self._mixing_length
