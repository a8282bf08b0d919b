# The near field: a tower in the Cumberland Mountains of Tennessee, on a grid of 3″.
# Change it and run it again with: frischauf-grid run demo-jacksboro.yaml
dem: sample:jacksboro
observers:
  - {name: Jacksboro, lat: 36.59, lon: -84.25, height: 30, snap: 2 km}
earth: {refraction: 0.13}
tolerance: 10 cm
products: [angles, flattening, viewshed, horizon, panorama]
panorama: {step: 0.05, max_distance: 12 km}
output: {directory: .}
