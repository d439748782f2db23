"""What any power curve must satisfy, whichever file it comes from."""

import logging
import math
from collections.abc import Sequence

import numpy as np

from atlas._errors import InputError
from atlas.wind.energy._power_curve import PowerCurve

_logger = logging.getLogger(__name__)

MAX_CURVE_BYTES = 20_000_000
DENSITY_RANGE = (0.5, 2.0)
LENGTH_RANGE = (0.1, 1000.0)
_MAX_SPEED = 150.0
_MAX_THRUST = 5.0
_LOWEST_USUAL_CUT_OUT = 20.0
# Real rotors are rated at 150 to 700 W/m2, so a slip between W, kW and MW falls far outside.
_SPECIFIC_POWER_RANGE = (5.0, 20_000.0)


def check_curve(curve: PowerCurve, places: Sequence[str], rotor_diameter: float | None) -> None:
    """Refuse a curve that no turbine has. ``places`` says where each point was read."""

    def refuse_any(faulty: np.ndarray, values: np.ndarray, problem: str) -> None:
        if faulty.any():
            first = int(faulty.argmax())
            raise InputError(f"{places[first]}: {problem.format(values[first])}")

    speeds, power = curve.speeds, curve.power_kw
    if len(speeds) < 2:
        raise InputError(f"{places[0]}: the curve has only this point. Give the whole curve.")
    outside = (speeds < 0) | (speeds > _MAX_SPEED)
    refuse_any(outside, speeds, f"the speed is {{:g}} m/s. It must be from 0 to {_MAX_SPEED:g}.")
    falling = np.diff(speeds, prepend=-1.0) < 1e-9
    refuse_any(falling, speeds, "the speed {:g} m/s is not above the one before. Sort the rows.")
    # An idling turbine draws a little power.
    refuse_any(power < -0.05 * power.max(), power, "the power is {:g} kW. Correct its sign.")
    if curve.thrust is not None:
        outside = (curve.thrust < 0) | (curve.thrust > _MAX_THRUST)
        refuse_any(outside, curve.thrust, "the thrust coefficient is {:g}. Give it as a fraction.")
    if rotor_diameter is None:
        return
    specific = 1000.0 * power.max() / (math.pi * rotor_diameter**2 / 4)
    if not _SPECIFIC_POWER_RANGE[0] <= specific <= _SPECIFIC_POWER_RANGE[1]:
        raise InputError(
            f"{places[int(power.argmax())]}: the highest power is {power.max():g} kW, which no "
            f"rotor of {rotor_diameter:g} m has. Check the diameter and the unit: a .pow table in "
            "kW needs a power factor of 1000, and a CSV gives its unit in the heading."
        )


def warn_if_short(curve: PowerCurve, place: str) -> None:
    if curve.cut_out < _LOWEST_USUAL_CUT_OUT and curve.power_kw[-1] > 0:
        _logger.warning(
            f"{place}: the curve ends at {curve.cut_out:g} m/s, and power is taken as zero above "
            "that. If the turbine runs on, add rows up to its cut-out speed."
        )
