# What a set of lookout towers sees: each one's viewshed and horizon, the ground that they cover
# together, who sees whom, and the line of sight to a mast in the valley.
dem: sample:jacksboro

# A table as a spreadsheet saves it. Each tower moves to the highest cell within 500 m.
observers: {path: towers.csv, snap: 500 m}
targets:
  - {name: Mast, lat: 36.6, lon: -84.15, height: 40}

earth: {refraction: 0.13}
products: [viewshed, horizon, cumulative_viewshed, intervisibility, sightline]

# Settings for one product alone.
viewshed: {max_distance: 12 km, target_height: 2}
horizon: {step: 0.25, max_distance: 4 km}     # as far as the sample reaches on all sides

output:
  directory: out/towers
  format: geotiff             # grids as Cloud-Optimised GeoTIFF; the rest stays NetCDF
  csv: true                   # horizons and sight lines also as tables
