# The far field: 300 km round the Großglockner, on a coarse grid of the whole Alps.
# Change it and run it again with: frischauf-grid run demo-alps.yaml
dem: sample:alps
observers:
  - {name: Großglockner, lat: 47.0745, lon: 12.6939, altitude: 3798}
max_distance: 300 km
tolerance: 1 arcsec
products: [angles, flattening]
output: {directory: .}
