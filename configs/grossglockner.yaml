# Frischauf's question: from the Großglockner, how wrong is a sphere within 300 km?
# The bundled grid is too coarse for the first 30 km. With a finer one:
#   frischauf-grid run configs/grossglockner.yaml --dem alps.tif
dem: sample:alps

observers:
  # altitude fixes the eye at the summit's true height, whatever the grid says there.
  - {name: Großglockner, lat: 47.0745, lon: 12.6939, altitude: 3798}

products: [flattening]
modes: [rho, a]               # each is compared with the exact angle
max_distance: 300 km
tolerance: 1 arcsec

# The two ways to lay terrain on a sphere answer different questions, so both are run.
variants:
  normals:                    # keep latitude and longitude, as the paper does
    earth: {arc: normals}
  distance:                   # keep the measured distance, as a surveyor or a GIS does
    earth: {arc: distance}

output: {directory: out/grossglockner}
