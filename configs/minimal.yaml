# The least that a config needs. It makes angles and flattening for the whole DEM, with their maps,
# in the folder out/ beside this file.
dem: sample:jacksboro
observers:
  - {name: Valley, lat: 36.6, lon: -84.15}
