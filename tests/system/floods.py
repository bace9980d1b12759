"""Small cases that the tests of outputs and restarts share."""
import numpy as np

# Twelve steps around a tight block, with a well, snapshots and a profile.
FLOOD = """
mesh: {cells: [6, 4], size: [60 m, 40 m]}
degree: 1
rock:
  permeability: 200 mD
  porosity: 0.25
  regions: [{box: [20, 10, 40, 30], permeability: 5 mD}]
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 4 cP
  brooks_corey: {lambda: 2, entry_pressure: 1000 Pa}
initial: {saturation: 0.2}
boundary:
  left: {pressure: 20 bar, saturation: 0.9}
  right: {pressure: 10 bar}
wells:
  P1: {at: [25, 35], radius: 0.1, rate: -1e-5}
time: {end: 120 day, step: 10 day}
solver: {pressure_tolerance: 1e-12, newton_tolerance: 1e-10}
output:
  every: 40 day
  lines: {middle: {from: [0, 20], to: [60, 20], points: 7}}
"""

# Water alone, with p = 3e5 - 1000 x and a velocity of 1e-6 m/s.
LINEAR = """
mesh: {cells: [5, 3], size: [100 m, 30 m]}
degree: 2
rock: {permeability: 1e-12, porosity: 0.25}
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 4 cP
  corey: {water_exponent: 2, oil_exponent: 2}
initial: {saturation: 1}
boundary:
  left: {pressure: 3e5, saturation: 1}
  right: {pressure: 2e5}
time: {end: 2 day, steps: 2}
solver: {pressure_tolerance: 1e-12}
"""

# Six steps past a tight block, from a vertical well to a slanted one and to the right side.
FLOOD_3D = """
mesh: {cells: [4, 3, 3], size: [60 m, 45 m, 12 m]}
degree: 1
rock:
  permeability: {xx: 200 mD, yy: 150 mD, zz: 40 mD}
  porosity: 0.25
  regions: [{box: [15, 15, 4, 45, 30, 12], permeability: 5 mD}]
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 4 cP
  brooks_corey: {lambda: 2, entry_pressure: 1000 Pa}
initial: {saturation: 0.2}
boundary:
  right: {pressure: 10 bar}
wells:
  I1: {at: [7, 8], radius: 0.1, rate: 2e-4}
  _P1: {path: [[35, 40, 11], [40, 38, 5], [55, 35, 2]], radius: 0.1, rate: -1e-4}
time: {end: 60 day, step: 10 day}
solver: {pressure_tolerance: 1e-12, newton_tolerance: 1e-10}
output:
  every: 20 day
  lines: {middle: {from: [1, 2, 3], to: [58, 41, 11], points: 7}}
"""
GRAVITY_3D = ["gravity=[0, 0, -9.81]", "fluid.water_density=1000", "fluid.oil_density=800"]


def crooked_box(folder, size, cells=(3, 2, 2)):
    """The setting for a box of hexahedra with warped faces, each listed from another corner."""
    random = np.random.default_rng(1)
    places = np.array(list(np.ndindex(*np.add(cells, 1))))
    inner = (places > 0) & (places < cells)
    nodes = (places + inner * random.uniform(-0.2, 0.2, places.shape)) / cells * size
    numbers = 1 + np.arange(len(nodes)).reshape(np.add(cells, 1))
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(nodes)),
             *(f"{i} {x} {y} {z}" for i, (x, y, z) in enumerate(nodes, 1)),
             "$EndNodes", "$Elements", str(np.prod(cells))]
    for element, (i, j, k) in enumerate(np.ndindex(*cells), 1):
        cube = numbers[i:i + 2, j:j + 2, k:k + 2]
        for axes in [(0, 1), (1, 2), (0, 1)]:
            cube = np.rot90(cube, random.integers(4), axes)
        lines.append(f"{element} 5 0 " + " ".join(map(str, cube.T.flat[[0, 1, 3, 2, 4, 5, 7, 6]])))
    (folder / "crooked.msh").write_text("\n".join([*lines, "$EndElements", ""]))
    return f"mesh={{file: '{folder}/crooked.msh'}}"
