# A flood in three dimensions. Water from a vertical well runs ahead in the permeable layers, and
# sinks, on its way to a horizontal producer under the top and a slanted one.
mesh:
  cells: [25, 18, 10]
  size: [400 m, 288 m, 40 m]
degree: 1
rock:
  permeability: # the same seed gives each entry the same pattern
    xx: &flat {lognormal: {median: 250 mD, sigma: 1.1, correlation_length: [130 m, 90 m, 7 m], seed: 4}}
    yy: *flat
    zz: {lognormal: {median: 50 mD, sigma: 1.1, correlation_length: [130 m, 90 m, 7 m], seed: 4}}
  porosity: 0.2
fluid:
  water_viscosity: 0.5 cP
  oil_viscosity: 2 cP
  water_density: 1020 kg/m3
  oil_density: 820 kg/m3
  corey: {water_exponent: 2, oil_exponent: 2, water_residual: 0.2, oil_residual: 0.2}
gravity: [0, 0, -9.81]
initial:
  saturation: 0.2
wells:
  injector: {at: [8, 8], radius: 0.1 m, rate: 300 m3/day}
  horizontal: {path: [[376, 24, 38], [376, 168, 38]], radius: 0.1 m, kind: producer, pressure: 150 bar}
  slanted: {path: [[250, 264, 40], [150, 264, 16]], radius: 0.1 m, kind: producer, pressure: 150 bar}
time:
  end: 2 year
output:
  every: 6 month
