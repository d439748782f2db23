"""Factors from other units to ours."""

DAY = 86_400
FOOT = 0.3048
SURVEY_FOOT = 1200 / 3937
WH_PER_MWH = 1e6
ZERO_CELSIUS = 273.15
SPEED_UNITS = {
    "m/s": 1.0,
    "knots": 1852 / 3600,
    "km/h": 1 / 3.6,
    "mph": 0.44704,
    "cm/s": 0.01,
    "ft/s": FOOT,
}
