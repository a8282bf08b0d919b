"""Numbers, distances and positions as a figure or the report prints them."""

_SYMBOLS = {"degree": "°", "deg": "°", "arcmin": "′", "arcsec": "″", "1": ""}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float, digits: int = 3, smallest: float = 1e-5) -> str:
    """So many significant digits, with a true minus sign and a thin space between thousands."""
    value = float(f"{value:.{digits}g}") + 0.0
    if value and not smallest <= abs(value) < 1e9:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        factor = {1.0: "", -1.0: "-"}.get(float(mantissa), f"{float(mantissa):g}×")
        text = f"{factor}10{str(int(exponent)).translate(_RAISED)}"
    else:
        grouping = "," if abs(value) >= 1e4 else ""
        text = (
            f"{value:{grouping}.{max(digits, 6)}g}"
            if abs(value) >= 1e-4
            else f"{value:.12f}".rstrip("0")
        )
        text = f"{value:,.0f}" if "e" in text else text.rstrip(".")
    return text.replace(",", "\u202f").replace("-", "−")


def quantity(value: float, units: str, digits: int = 3) -> str:
    """A value with its unit's symbol."""
    return number(value, digits) + _SYMBOLS.get(units, f"\u00a0{units}")


def distance(metres: float, digits: int = 3) -> str:
    """A distance in m or km."""
    return (
        quantity(metres / 1000, "km", digits) if metres >= 1000 else quantity(metres, "m", digits)
    )


def ratio(denominator: float) -> str:
    """A map's scale, as "1:250 000"."""
    return f"1:{number(denominator, 9)}"


def position(lat: float, lon: float) -> str:
    """A position as "47.2494° N, 9.3433° E"."""
    lon = (lon + 180) % 360 - 180
    return f"{abs(lat):.4f}°\u00a0{'NS'[lat < 0]}, {abs(lon):.4f}°\u00a0{'EW'[lon < 0]}"
