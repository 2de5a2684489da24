"""Why a value is missing or deserves less trust: one bit for each reason."""

import numpy as np

FLAGS = {
    "missing": 1,
    "impossible": 2,
    "inverted": 4,
    "clipped": 8,
    "masked": 16,
    "extrapolated": 32,
    "fallback": 64,
}
MISSING, IMPOSSIBLE, INVERTED, CLIPPED, MASKED, EXTRAPOLATED, FALLBACK = map(np.int32, FLAGS.values())
NO_FLAG = np.int32(0)
SMALL_RANGE = 4.5  # degC; in a cell whose mean range is below this, the range says little about cloud
RANGE_PARTS_PER_DEGREE = 32  # ranges are summed in whole parts, so that the order does not matter


NO_RANGE = "no_range"  # the count of values whose tmax equals their tmin
