"""Physical constants, in SI units."""

G = 6.67430e-11
"""Newton's constant, m³/(kg s²) (CODATA 2018)."""

SPEED_OF_LIGHT = 299_792_458.0
"""m/s, exact by the definition of the metre."""

AU = 149_597_870_700.0
"""The astronomical unit, m (IAU 2012 Resolution B2)."""

DAY = 86_400.0
"""s."""

YEAR = 365.25 * DAY
"""The Julian year, s."""
