# Run it with: frischauf-grid run THIS_FILE
# Only dem and observers are needed. Paths are relative to this file.

# A file, URL, glob or folder of tiles, such as tiles/*.hgt.zip. If it needs explaining:
#   dem: {source: terrain.asc, crs: "EPSG:27700", units: ft, nodata: -9999}
dem: sample:alps

# A list, or the path of a table or a GIS file. height is above the ground; altitude, in the
# DEM's height system, replaces it. Grid coordinates: {x: 2744176, y: 1234919, crs: "EPSG:2056"}
observers:
  - {name: Großglockner, lat: 47.0745, lon: 12.6939, altitude: 3798}

earth:
  # ellipsoid: bessel         # by default the DEM's own
  refraction: 0.13            # the coefficient k, as usual by day; for radio, k_factor: 4/3
  arc: normals                # or distance
  # geoid: egm96              # by default heights are used as they are

# Also: viewshed, horizon, panorama, visibility_probability (with dem_error), sightline and
# visible_points (with targets), intervisibility, cumulative_viewshed, zone_of_visibility
products: [angles, flattening]

# Settings of every product that takes them.
modes: [exact, rho, a]        # also: mean, series5, series6
max_distance: 200 km          # leave it out for the whole DEM
tolerance: 1 arcsec           # or 0.3 mgon, or a height error such as 10 cm

# Settings of one product.
# flattening: {visibility: true}

# Named changes, each run for every observer.
# variants:
#   wgs84: {}
#   bessel: {earth: {ellipsoid: bessel}}

# none, or a list such as [{variable: correction_a, format: pdf, size: 180}]
maps: auto

output:
  directory: out
  format: netcdf              # or zarr, geotiff
  dtype: float32              # or float64
  compression: none           # or zlib, zstd

# compute: {workers: 2}       # by default all cores
