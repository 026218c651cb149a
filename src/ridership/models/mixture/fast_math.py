"""Polynomial exp and log, which the compiler can vectorise, unlike calls to libm."""

import math

import numpy as np

from ridership.runtime.compiled import kernel

# exp(-50) is 2e-22, far below the rounding error of a sum of probabilities.
MIN_EXPONENT = -50.0
_LN2 = math.log(2)
# The bits of sqrt(1/2). A mantissa between that and sqrt(2) makes the logarithm's series converge fast.
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
# From here a float's last bits are a whole number. Only AVX-512 converts between the two in vectors.
_WHOLE = 2.0**52


@kernel(fastmath={"contract"}, forceinline=True)
def exp_of_negative(x: float) -> float:
    """exp(x) for x <= 0, to 14 digits; zero below `MIN_EXPONENT`, which keeps slow subnormals out of sums."""
    bounded = max(x, MIN_EXPONENT)
    exponent = np.float64(bounded * (1 / _LN2) + (_WHOLE + 1023))
    r = bounded - (exponent - (_WHOLE + 1023)) * _LN2
    tail = 1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720 + r * tail))))))
    power = np.int64(exponent.view(np.int64) << 52).view(np.float64)
    return float(series * power) if x > MIN_EXPONENT else 0.0


@kernel(fastmath={"contract"}, forceinline=True)
def log_of_positive(x: float) -> float:
    """log(x) for a normal, positive x, to 14 digits."""
    bits = np.float64(x).view(np.int64)
    biased = ((bits + (1023 << 52) - _ROOT_HALF_BITS) >> 52) & 2047
    exponent = np.int64(biased | (1075 << 52)).view(np.float64) - (_WHOLE + 1023)
    mantissa = np.int64(bits - ((biased - 1023) << 52)).view(np.float64)
    z = (mantissa - 1) / (mantissa + 1)
    q = z * z
    tail = 1 / 9 + q * (1 / 11 + q * (1 / 13 + q * (1 / 15 + q * (1 / 17))))
    return float(exponent * _LN2 + 2 * z * (1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * tail)))))
