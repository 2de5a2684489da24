"""The numbers that people write for "no data" without declaring them.

Which of them can be told from a true value depends on the quantity: 999 is a pressure in hPa, and 99.9 a
humidity. The codes that one agency declares are with its format, in `io.tables.formats`.
"""

# These are codes, with either sign, wherever the value is impossible too. So is all beyond the two limits.
IF_IMPOSSIBLE = (99, 99.9, 99.99, 999, 999.9)
LARGEST_SIZE, LOWEST_VALUE = 9000, -800

# In Pa or J m-2, true values are beyond those limits. There only these count, whatever their decimals.
AMONG_LARGE_VALUES = (99, 999, 9999, 32767, 99999)
FILL_SIZE = 1e9  # and all above it, which is a fill value in any unit

# These are codes even where a unit would make them possible.
IN_A_COLUMN = (9999, 9999.9, 99999)
IN_RAIN = (999.9, 9999, 9999.9)
IN_TEMPERATURE = (-99, -99.9, -99.99)
IN_STATION_HEIGHTS = (-9999, -999.9, -999, 9999)
IN_ELEVATION_MODELS = (9999, 32767, 65535, 99999)
IN_MONTHLY_RADIATION = (99.9, 999, 999.9, 9999, 99999)
