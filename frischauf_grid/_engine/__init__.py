"""The xarray and dask machinery that the analyses share."""
