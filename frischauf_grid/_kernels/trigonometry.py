"""Arctangent, sine and cosine as polynomials, because libm's keep a loop from vectorising."""

from math import factorial, pi

import numpy as np

from frischauf_grid._kernels.intrinsics import multiply_add
from frischauf_grid._kernels.jit import inlined

_TAN_EIGHTH_PI = 2**0.5 - 1
# Chebyshev fit of (atan z − z)/z³ in z², for |z| ≤ tan(π/8). The angle is good to 2e-16.
_ARCTANGENT = (
    0.022748939747779046, -0.04483218628995374, 0.057362969593526145, -0.06649607953399717,
    0.07691054614825647, -0.09090852527088297, 0.11111109635603796, -0.1428571426608229,
    0.19999999999898324, -0.3333333333333325,
)  # fmt: skip
# Taylor series of (sin x − x)/x³ and (cos x − 1)/x² in x², good to 2e-17 for |x| ≤ π/2.
_SINE = tuple((-1) ** n / factorial(2 * n + 1) for n in range(10, 0, -1))
_COSINE = tuple((-1) ** n / factorial(2 * n) for n in range(10, 0, -1))
# The tenth step of Lambert's continued fraction: tan x = x·rise(x²)/run(x²), to 2e-15 rad at π/2.
_RISE = tuple(c / 654729075 for c in (55, -25740, 2837835, -91891800, 654729075))
_RUN = tuple(c / 654729075 for c in (-1, 1485, -315315, 18918900, -310134825, 654729075))


@inlined
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Ten coefficients, highest first, by Estrin's scheme: Horner's would wait on each step."""
    c, x2 = coefficients, x * x
    x4 = x2 * x2
    low = multiply_add(multiply_add(c[6], x, c[7]), x2, multiply_add(c[8], x, c[9]))
    middle = multiply_add(multiply_add(c[2], x, c[3]), x2, multiply_add(c[4], x, c[5]))
    return multiply_add(multiply_add(multiply_add(c[0], x, c[1]), x4, middle), x4, low)


@inlined
def arctangent(y: float, x: float) -> float:
    """atan2(y, x) in radians, but NaN at the origin."""
    steep = abs(y) > abs(x)
    small, large = (abs(x), abs(y)) if steep else (abs(y), abs(x))
    upper = small > _TAN_EIGHTH_PI * large
    z = (small - large if upper else small) / (small + large if upper else large)
    angle = multiply_add(z * z * z, polynomial(_ARCTANGENT, z * z), z) + (pi / 4 if upper else 0.0)
    angle = pi / 2 - angle if steep else angle
    angle = pi - angle if x < 0 else angle
    return -angle if y < 0 else angle


@inlined
def sine_cosine(x: float) -> tuple[float, float]:
    """sin x and cos x, but for a common sign that cancels in their squares, product and ratio."""
    x -= pi * np.rint(x * (1 / pi))
    sine = multiply_add(x * x * x, polynomial(_SINE, x * x), x)
    return sine, multiply_add(x * x, polynomial(_COSINE, x * x), 1.0)


@inlined
def tangent_legs(x: float) -> tuple[float, float]:
    """sin x and cos x but for a common factor, which is positive up to π/2; in half the time."""
    x -= pi * np.rint(x * (1 / pi))
    p, q, x2 = _RISE, _RUN, x * x
    x4 = x2 * x2
    rise = multiply_add(
        multiply_add(p[0], x4, multiply_add(p[1], x2, p[2])), x4, multiply_add(p[3], x2, p[4])
    )
    high = multiply_add(multiply_add(q[0], x2, q[1]), x4, multiply_add(q[2], x2, q[3]))
    return x * rise, multiply_add(high, x4, multiply_add(q[4], x2, q[5]))
