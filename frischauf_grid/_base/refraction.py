"""Refraction as people type it. Each trade has its own number for it, and they look alike."""

from frischauf_grid._base.errors import FrischaufGridError, quote
from frischauf_grid._base.quantities import parse_number

_LARGEST = 20


def parse_refraction(value: object, what: str) -> float:
    """The coefficient k, from a number or a fraction such as "1/7"."""
    k = _fraction(value, what)
    if abs(k) > _LARGEST:
        raise FrischaufGridError(
            f"{what} {quote(value)} is out of range. Give -{_LARGEST} to {_LARGEST}; 0.13 is usual."
        )
    return k


def parse_k_factor(value: object, what: str) -> float:
    """Radio's factor on the Earth's radius, from a number or a fraction such as "4/3"."""
    factor = _fraction(value, what)
    if factor == 0 or abs(refraction_of(factor)) > _LARGEST:
        raise FrischaufGridError(
            f"{what} {quote(value)} is too near zero. It multiplies the Earth's radius: "
            '"4/3" is usual, and 1 is no refraction.'
        )
    return factor


def refraction_of(k_factor: float) -> float:
    """The coefficient k that radio's factor stands for."""
    return 1 - 1 / k_factor


def mistaken_convention(refraction: float, k_factor: float | None) -> str | None:
    """A warning if a value is rare in the air, but usual in another tool's convention."""
    if k_factor is not None:
        if not 0 < k_factor < 0.4:
            return None
        return (
            f"k_factor {k_factor:.5g} looks like the coefficient k, and as a factor on the Earth's "
            f"radius it means k = {refraction:.3g}. Give it as refraction; or give refraction "
            f"{refraction:.3g} if that is meant."
        )
    if 0.7 <= refraction <= 0.9:
        convention = f"GDAL's curvature coefficient, 1 − k. Give refraction {1 - refraction:.5g}"
    elif 1.15 <= refraction <= 1.6:
        convention = f"radio's factor on the Earth's radius. Give k_factor {refraction:.5g}"
    elif 7 <= refraction <= _LARGEST:
        convention = f"a percentage. Give refraction {refraction / 100:.5g}"
    else:
        return None
    return (
        f"refraction {refraction:.5g} is far from the usual 0.13, and looks like {convention}; or "
        f"k_factor {1 / (1 - refraction):.5g} if so strong a bend is meant."
    )


def _fraction(value: object, what: str) -> float:
    if not (isinstance(value, str) and value.count("/") == 1):
        return parse_number(value, what)
    above, below = (parse_number(part, what) for part in value.split("/"))
    if below == 0:
        raise FrischaufGridError(f'{what} {quote(value)} divides by zero. Try "4/3" or 0.13.')
    return parse_number(above / below, what)
