"""Physical constants, in SI units."""

G = 6.67430e-11
"""Newton's constant, m³/(kg s²) (CODATA 2018)."""

SPEED_OF_LIGHT = 299_792_458.0
"""The speed of light, m/s. It is exact, by the definition of the metre."""

AU = 149_597_870_700.0
"""The astronomical unit, m (IAU 2012 Resolution B2)."""

DAY = 86_400.0
"""The day, s."""

YEAR = 365.25 * DAY
"""The Julian year, s."""
