"""The analyses, on xarray and dask."""
