mesh: {cells: [3, 4], size: [30, 20]}
degree: 0
rock: {permeability: 50 mD, porosity: 0.3}
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 3 cP
  water_density: 1050
  oil_density: 850
  table: {file: curves.inc, pressure_unit: bar, interpolation: cubic}
gravity: [0, -9.8]
initial: {equilibrium: {contact: 6 m, pressure: 90 bar}}
boundary:
  left: {inject: 1 cm/day}
  right: {pressure: 90 bar, datum: 6 m}
wells:
  a: {at: [15, 12], radius: 0.1, kind: producer, pressure: 80 bar, schedule: [{start: 1 day, kind: injector, rate: 1e-5}]}
time: {end: 2 day}
