"""Small data files under the names that the manual's examples use, and cases to complete them."""
FLUID = {"water_viscosity": "1 cP", "oil_viscosity": "5 cP",
         "brooks_corey": {"lambda": 2, "entry_pressure": "1 kPa"}}
FLAT = {"mesh": {"cells": [6, 6], "size": [500, 500]}, "degree": 1,
        "rock": {"permeability": "100 mD", "porosity": 0.2}, "fluid": FLUID,
        "initial": {"saturation": 0.2}, "boundary": {"right": {"pressure": "100 bar"}},
        "time": {"end": "10 year"}}
HEAVY = {"fluid": {**FLUID, "water_density": 1000, "oil_density": 800}}
SOLID = {"mesh": {"cells": [6, 6, 2], "size": [500, 500, 50]}}
BASES = [FLAT, {**FLAT, **SOLID}, {**FLAT, "mesh": {"file": "field.msh"}},
         {**FLAT, **HEAVY, "gravity": [0, -9.81]},
         {**FLAT, **HEAVY, **SOLID, "gravity": [0, 0, -9.81]}]

MESH = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "river bank"
2 2 "sand"
2 3 "shale"
$EndPhysicalNames
$Nodes
6
1 0 0 0
2 250 0 0
3 500 0 0
4 0 500 0
5 250 500 0
6 500 500 0
$EndNodes
$Elements
4
1 1 2 1 1 1 4
2 1 2 7 2 3 6
3 3 2 2 1 1 2 5 4
4 3 2 3 2 2 3 6 5
$EndElements
"""
GRID = """SPECGRID
1 1 2 1 F /
COORD
0 0 0 0 0 50  500 0 0 500 0 50  0 500 0 0 500 50  500 500 0 500 500 50 /
ZCORN
4*0 8*25 4*50 /
PERMX
2*100 /
PORO
2*0.2 /
"""
SPE10_CELLS = 60 * 220 * 85
FILES = {
    "field.msh": MESH,
    "field.grdecl": GRID,
    "model.grdecl": "PERMX\n25200*100 /\nPORO\n25200*0.2 /\n",
    "porosity.csv": "20,22\n24,26\n",
    "scal.inc": "SWOF\n" + "0.2 0 1 0.5\n0.5 0.2 0.3 0.1\n1 1 0 0 /\n" * 2,
    "spe_perm.dat": "9 9 9 9 9 9\n" * (3 * SPE10_CELLS // 6),
    "spe_phi.dat": ".2 .2 .2 .2 .2 .2\n" * (SPE10_CELLS // 6),
}
