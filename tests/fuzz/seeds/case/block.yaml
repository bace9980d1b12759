mesh: {cells: [3, 2], size: [30, 20], spacing: {z: [1, 2 m]}, origin: [0, 0, -3]}
degree: 1
rock:
  permeability: {xx: 5 D, yy: 4 D, zz: {file: arrays.npz, keyword: k, unit: D}, xy: 1 D, xz: 0, yz: 0}
  porosity: {file: grid.txt, unit: "%", grid: [3, 1, 2], window: [1, 1, 1, 2, 1, 2], first_layer: top}
  regions:
    - box: [0, 0, -3, 10, 10, -2]
      permeability: {lognormal: {median: 1 D, sigma: 1, correlation_length: [9, 9, 1]}}
fluid: {water_viscosity: 1 cP, oil_viscosity: 3 cP, water_density: 1050, oil_density: 850, brooks_corey: {lambda: 2}}
gravity: [0, 0, -9.8]
initial: {equilibrium: {contact: -2}}
boundary: {front: {pressure: 90 barg, datum: 0}}
wells:
  a: {at: [15, 12], heights: [-2, 0], radius: 0.1, rate: 5 bpd}
  b: {path: [[1, 1, 5], [1, 1, -1], [29, 19, -2]], datum: 1, radius: 0.1, pressure: 80 bar}
time: {end: 2 day}
output: {lines: {a: {from: [0, 0, -3], to: [30, 20, 0]}}}
