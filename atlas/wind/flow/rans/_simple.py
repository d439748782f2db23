"""One iteration of the steady equations, by pressure correction in a pseudo time."""

import numpy as np

from atlas.wind.flow.rans import _boundaries as boundaries
from atlas.wind.flow.rans import _discretisation as terms
from atlas.wind.flow.rans import _turbulence as closure
from atlas.wind.flow.rans._boundaries import DISSIPATION, ENERGY, GROUND, PRESSURE, VISCOSITY
from atlas.wind.flow.rans._linear_solvers import Multigrid
from atlas.wind.flow.rans._mesh import ALONG, INSIDE, ONE, UP, Columns, cube, make_mesh
from atlas.wind.flow.rans._transport import transport

_FIXED = 1e15
"""A damping so strong that a cell takes the value that it is given."""
_SLOWEST = np.float32(0.2)
"""The share of the inflow's speed below which stiller air gets no longer a time step."""


class Simulation:
    """It starts from a state, or else from the inflow laid over the ground."""

    def __init__(self, columns: Columns, courant: float, start: np.ndarray | None = None) -> None:
        self._mesh = mesh = make_mesh(columns)
        self._wall = boundaries.Wall(columns, mesh)
        inflow = boundaries.inflow(columns.levels[np.r_[0, : len(columns.levels)]], columns)
        self._state = state = np.tile(
            inflow[:, None, :, None], (1, mesh.shape[0], 1, mesh.shape[2])
        )
        self._fields = state.reshape(len(state), -1)
        self._flux, self._sources = np.zeros((2, 3, len(mesh.volume)), np.float32)
        # Endless, so that the first fluxes owe nothing to the pressure.
        self._damping = np.full_like(mesh.volume, np.inf)
        self._edges, self._slowest = columns[:2], _SLOWEST * state[ALONG, :1]

        cube(mesh, self._flux)[ALONG, 1] = cube(mesh, mesh.area)[ALONG, 1] * state[ALONG, 1]
        if start is None:
            self._fields[UP] = self._fields[ALONG] * mesh.slope[ALONG] * mesh.inside
        else:
            self.state[:] = start
        boundaries.fill_velocity_ghosts(state)
        boundaries.fill_pressure_ghosts(state[PRESSURE])
        boundaries.fill_turbulence_ghosts(state)
        self.pace(courant)
        for _ in range(4):
            self._conserve_mass()

    @property
    def state(self) -> np.ndarray:
        """On (field, along, up, across), for a friction velocity of one upstream."""
        return self._state[:, *INSIDE]

    def pace(self, courant: float) -> None:
        """Give each cell the time step in which its wind crosses this many cells."""
        from scipy.ndimage import uniform_filter

        # Two solvers at once would set the peak of memory.
        vars(self).pop("_pressure_solver", None)
        mesh = self._mesh
        speed = uniform_filter(np.linalg.norm(self._state[:3], axis=0), 3)
        rate = 2 * mesh.inverse_span[ALONG] * np.maximum(speed, self._slowest).ravel() / courant
        self._inertia, self._impulse = mesh.volume * rate, -mesh.inside / rate
        self._pressure_solver = Multigrid(terms.pressure_links(mesh, rate), *self._edges)

    def iterate(self) -> None:
        self._balance_momentum()
        self._state[PRESSURE] += self._conserve_mass()
        self._balance_turbulence()

    def _balance_momentum(self) -> None:
        """``U.grad(U) = -grad(p) + div(nu (grad(U) + grad(U)^T))``, with the ground's drag."""
        mesh, velocity, forces = self._mesh, self._fields[:3], self._sources
        pressure, viscosity = self._fields[PRESSURE], self._fields[VISCOSITY]
        terms.momentum_source(mesh, velocity, pressure, viscosity, forces)
        drag = self._wall.drag(self._state)
        cube(mesh, forces)[:, *GROUND] -= drag * self._state[:3, *GROUND]
        self._damping[:] = self._inertia
        cube(mesh, self._damping)[GROUND] += drag
        transport(mesh, self._flux, viscosity, ONE, velocity, self._damping, forces)
        velocity += forces
        boundaries.fill_velocity_ghosts(self._state)

    def _conserve_mass(self) -> np.ndarray:
        """``div(U) = 0``. Gives the change of pressure that brings it about."""
        mesh, velocity, solver = self._mesh, self._fields[:3], self._pressure_solver
        terms.face_flux(mesh, velocity, self._fields[PRESSURE], self._damping, self._flux)
        terms.net_inflow(mesh, self._flux, solver.right.ravel())
        solver.cycle()
        terms.correct_flux(mesh, solver.links, solver.solution.ravel(), self._flux)
        boundaries.fill_pressure_ghosts(solver.solution)
        terms.add_gradient(mesh, solver.solution.ravel(), self._impulse, velocity)
        boundaries.fill_velocity_ghosts(self._state)
        return solver.solution

    def _balance_turbulence(self) -> None:
        """``U.grad(eps) = div(nu / sigma grad(eps)) + (C1 P - C2 eps) eps / k``, and then
        ``U.grad(k) = div(nu grad(k)) + P - eps``.
        """
        mesh, state, damping = self._mesh, self._state, self._damping
        source, production, deformation = self._sources
        k, epsilon, viscosity = turbulence = self._fields[ENERGY:]
        terms.straining(mesh, self._fields[:3], viscosity, production, deformation)
        cube(mesh, deformation)[GROUND] = self._wall.shear(state)
        cube(mesh, production)[GROUND] = self._wall.production(state)

        closure.dissipation_terms(mesh, turbulence, production, self._inertia, damping, source)
        gap = self._wall.dissipation(state) - state[DISSIPATION][GROUND]
        cube(mesh, damping)[GROUND], cube(mesh, source)[GROUND] = _FIXED, _FIXED * gap
        self._advance(epsilon, ONE / closure.SIGMA_EPSILON, source)

        closure.energy_terms(mesh, turbulence, production, self._inertia, damping, source)
        self._advance(k, ONE, source)

        closure.eddy_viscosity(mesh, k, epsilon, deformation, viscosity)
        boundaries.fill_turbulence_ghosts(state)

    def _advance(self, field: np.ndarray, diffusivity: np.float32, source: np.ndarray) -> None:
        carriers = self._flux, self._fields[VISCOSITY], diffusivity
        transport(self._mesh, *carriers, field[None], self._damping, source[None])
        closure.add_keeping_positive(source, field)
