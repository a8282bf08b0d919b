# One viewshed in three atmospheres, with maps on one colour scale so that they can be compared.
dem: {source: sample:alps, sea_level: 0}    # the sample has the floor of the Ligurian Sea
observers:
  - {name: Mont Blanc, lat: 45°49′57″N, lon: 6°51′52″E, altitude: 4806}

products: [viewshed]
max_distance: 280 km

variants:
  none: {}
  standard: {earth: {refraction: 0.13}}
  inversion: {earth: {refraction: 0.3}}

maps:
  - {variable: hidden_height, limits: shared}

output:
  directory: out/refraction
  variables: [visible, hidden_height, elevation]
