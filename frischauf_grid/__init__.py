"""Exact elevation angles and viewsheds on the ellipsoid, and where the Earth's flattening matters.

The public interface is what `__init__.pyi` lists. Each name loads on first use, so that the command
line answers at once.
"""

from lazy_loader import attach_stub as _attach_stub

from frischauf_grid import _accessor

__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)

_accessor.register()
