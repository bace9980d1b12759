"""The OPM Flow driver poses the problem that it is given: each test has an exact answer."""
import math
import shutil
from dataclasses import replace

import numpy as np
import pytest

from harness import flow
from harness.process import RunError
from harness.reservoir import DAY, Reservoir, Side, Well, corey
from harness.section import draw_section

pytestmark = [pytest.mark.scripts,
              pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")]

# Straight curves and equal viscosities: the total mobility is 1000 / (Pa s) throughout.
TRACER = Reservoir(size=(100, 100), permeability=np.full((12, 8), 1e-13), porosity=0.2,
                   curves=corey(1, 1), water_viscosity=1e-3, oil_viscosity=1e-3,
                   initial_saturation=0.1, end=100 * DAY)


def test_quarter_five_spot_follows_muskat(tmp_path):
    wells = {"in": Well((0, 0), 0.1, rate=1e-4), "out": Well((100, 100), 0.1, pressure=0)}
    result = flow.run(replace(TRACER, wells=wells).refined(2), tmp_path, steps=4)
    drop = 4 * 1e-4 * 1e-3 * (math.log(100 * math.sqrt(2) / 0.1) - 0.619) / (math.pi * 1e-13)
    assert result.ports["in"].pressure[-1] == pytest.approx(drop, rel=2e-3)
    assert result.time == pytest.approx(DAY * np.array([25, 50, 75, 100]))
    assert result.recovery[-1] * 0.9 * 2000 == pytest.approx(result.water_gained, rel=1e-3)


def test_inactive_columns_carry_no_flow(tmp_path):
    porosity = np.full((12, 8), 0.2)
    porosity[:, :2] = 0
    sides = {"bottom": Side(pressure=2e5, injects=True), "top": Side(pressure=1e5)}
    result = flow.run(replace(TRACER, porosity=porosity, sides=sides), tmp_path, reports=2)
    assert result.total.water_injected[-1] == pytest.approx(1e-10 * 1e3 * 75 * 100 * DAY, rel=1e-3)
    assert result.total.water_cut[-1] == pytest.approx(0.1, rel=1e-3)
    assert np.array_equal(np.isnan(result.saturation), porosity == 0)


def test_gravity_adds_the_weight_of_the_column(tmp_path):
    sides = {"bottom": Side(inflow=1e-7), "top": Side(pressure=0)}
    result = flow.run(replace(TRACER, sides=sides, gravity=5), tmp_path, steps=2)
    assert result.ports["bottom"].pressure[-1] == pytest.approx(1e5 + 1000 * 5 * 100, rel=1e-3)
    assert result.saturation[0].min() > 0.2 > result.saturation[-1].max()


def test_each_rock_type_has_its_own_curves(tmp_path):
    rock_type = np.zeros((12, 8))
    rock_type[:3] = 1
    slow = corey(1, 1) * [1, 0.25, 0.25, 1]
    sides = {"bottom": Side(inflow=1e-7), "top": Side(pressure=0)}
    layered = replace(TRACER, sides=sides, gravity=5, other_curves=(slow,), rock_type=rock_type)
    result = flow.run(layered.refined(2), tmp_path, steps=2)
    slow_share = 0.25 + 0.5 / 24  # upwinding carries the low mobility half a cell further
    drop = 1e5 * (1 + 3 * slow_share)
    assert result.ports["bottom"].pressure[-1] == pytest.approx(drop + 1000 * 5 * 100, rel=1e-3)


def test_spread_producer_drains_its_cell_evenly(tmp_path):
    reservoir = draw_section(8).with_spread_wells(2)
    reservoir = replace(reservoir, end=reservoir.end / 100, compressibility=1e-13)
    result = flow.run(reservoir, tmp_path)
    flow.check_rates(reservoir, result)
    volumes = [(port.oil_produced + port.water_produced)[-1]
               for name, port in result.ports.items() if name.startswith("producer")]
    assert volumes == pytest.approx([0.005 * reservoir.pore_volumes.sum() / 4] * 4, rel=0.01)


def test_a_well_held_at_its_limit_is_noticed(tmp_path):
    wells = {"in": Well((0, 0), 0.1, rate=1e-4, pressure=1e5),
             "out": Well((100, 100), 0.1, pressure=0)}
    reservoir = replace(TRACER, wells=wells)
    with pytest.raises(RunError, match="rate of well in"):
        flow.check_rates(reservoir, flow.run(reservoir, tmp_path, steps=2))
