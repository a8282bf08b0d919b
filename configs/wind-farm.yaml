# The zone of theoretical visibility of a wind farm, over bare ground and screened by woods.
# The terrain is real; the turbines, the woods and the receptors' areas are made up.
dem: sample:jacksboro

# `height` is the blade tip's. A file of points may stand here too, as in `observers: turbines.csv`.
observers:
  - {name: T1, lat: 36.6000, lon: -84.2883, height: 150, hub_height: 95}
  - {name: T2, lat: 36.5950, lon: -84.2792, height: 150, hub_height: 95}
  - {name: T3, lat: 36.5908, lon: -84.2725, height: 150, hub_height: 95}
  - {name: T4, lat: 36.5858, lon: -84.2667, height: 150, hub_height: 95}
  - {name: T5, lat: 36.5800, lon: -84.2633, height: 150, hub_height: 95}
  - {name: T6, lat: 36.5742, lon: -84.2592, height: 150, hub_height: 95}

earth: {refraction: 0.13}
# Each turbine counts within this reach of itself: the last band below, plus the length of the farm.
max_distance: 10 km

# Polygons with their heights in a field. A canopy raster or a surface model would do as well.
obstacles: {source: wind-farm-woods.geojson, height: height}
variants:
  bare: {obstacles: none}     # the worst case
  screened: {}

products: [zone_of_visibility, area_statistics]
zone_of_visibility: {eye_height: 2}
area_statistics:
  zones: wind-farm-areas.geojson
  bands: [2 km, 4 km, 6 km]
  classes: [0, 1-2, 3-4, 5-6]

# Print at 100 % for a true scale. Add an entry for count_hub or vertical_angle in the same way.
maps:
  - variable: count
    classes: [1-2, 3-4, 5-6]
    paper: A3
    scale_ratio: "1:100,000"
    ticks: grid
    rings: [2 km, 4 km, 6 km]
    layers: wind-farm-areas.geojson
    format: png               # pdf to hand in

output:
  directory: out/wind-farm
  exports:                    # layers that a client opens with no styling; geotiff is a third
    - {format: geopackage, classes: [1-2, 3-4, 5-6]}
    - {format: kmz, classes: [1-2, 3-4, 5-6]}
