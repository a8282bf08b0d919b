# Trigonometric heighting on Bessel's ellipsoid: where does a sphere put a height more than
# 10 cm wrong, and how does that compare with what refraction leaves uncertain?
dem: sample:alps

observers:
  - {name: Säntis, x: 2744176, y: 1234919, crs: "EPSG:2056", altitude: 2502}

earth:
  ellipsoid: bessel
  arc: distance
  refraction: 0.13
  refraction_uncertainty: 0.04
  geoid: egm96                # the DEM's heights are above sea level

products: [flattening]
modes: [rho, mean, a]
max_distance: 150 km
tolerance: 10 cm              # a length is held against the height error

maps:
  - {variable: sufficient_mode}
  - {variable: height_error_a, format: pdf, size: 180, title: "Height error from {observer}"}
  - {figure: budget}

output: {directory: out/heighting, dtype: float64, compression: zlib}
