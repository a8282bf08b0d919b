"""The kinds of result file, named apart so that configs are checked without loading a library."""

# The ending that a batch gives its grids in each format.
FORMATS = {"netcdf": ".nc", "zarr": ".zarr", "geotiff": ".tif"}
# The format that each ending of a user's file name asks for.
ENDINGS = {
    **{ending: name for name, ending in FORMATS.items()},
    ".nc4": "netcdf",
    ".tiff": "geotiff",
    ".csv": "csv",
}
DTYPES = ("float32", "float64")
COMPRESSIONS = ("none", "zlib", "zstd")
