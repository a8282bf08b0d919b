"""A study's DEM and obstacles, opened once and handed to its jobs."""

from typing import Any

import xarray as xr

# A DEM up to this size is read once for many small jobs, instead of a window for each.
_HELD_BYTES = 160 * 2**20
# A job up to this size is computed at once, without dask: its graph would cost more than its cells.
SMALL_JOB_CELLS = 1_500_000
# From this many jobs on, reading the whole DEM pays.
MANY_JOBS = 16


class DemCache:
    """The lazy DEM, and its copy in memory if there are many jobs. The copy never travels."""

    def __init__(self, lazy: xr.DataArray, jobs: int) -> None:
        self.lazy = lazy
        self._is_held = jobs >= MANY_JOBS and lazy.nbytes <= _HELD_BYTES
        self._held: xr.DataArray | None = None
        self._obstacles: dict[str, xr.DataArray] = {}

    def for_job(self, cells: int) -> xr.DataArray:
        """The DEM in the form that suits a job of so many cells."""
        if not self._is_held or cells > SMALL_JOB_CELLS:
            return self.lazy
        if self._held is None:
            try:
                self._held = self.lazy.compute(scheduler="sync")
            except (ValueError, OSError):  # a damaged tile must fail only the jobs that reach it
                self._is_held = False
                return self.lazy
        return self._held

    def obstacles(self, arguments: dict[str, Any] | None) -> xr.DataArray | None:
        """The lazy obstacles of these arguments, opened once."""
        if arguments is None:
            return None
        from frischauf_grid._dem.open_obstacles import open_obstacles  # shapely is slow to import

        if (key := repr(arguments)) not in self._obstacles:
            self._obstacles[key] = open_obstacles(dem=self.lazy, **arguments)
        return self._obstacles[key]

    def release(self) -> None:
        """Give the memory back."""
        self._held = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_held": None}
