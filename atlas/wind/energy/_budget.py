"""What is uncertain about energy, besides the windiness of the years to come."""

import math
from typing import NamedTuple


class Budget(NamedTuple):
    """Independent standard deviations in %; None for one that was not given."""

    model: float | None = None
    measurement: float | None = None
    flow: float | None = None
    height: float | None = None
    power_curve: float | None = None
    losses: float | None = None

    @property
    def of_speed(self) -> float:
        """In % of the mean speed."""
        parts = self.model, self.measurement, self.flow, self.height
        return math.hypot(*filter(None, parts))

    @property
    def of_energy(self) -> float:
        """In % of the energy."""
        return math.hypot(*filter(None, (self.power_curve, self.losses)))
