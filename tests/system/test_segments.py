"""Wells that are made of segments, against wells with one path and against Dupuit's formula."""
import math

import pytest

CASE = """
mesh: {cells: [5, 5, 4], size: [100, 100, 40]}
degree: 1
rock: {permeability: {xx: 100 mD, yy: 100 mD, zz: 10 mD}, porosity: 0.2}
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 1 cP
  corey: {water_exponent: 1, oil_exponent: 1}
initial: {saturation: 1}
boundary: {left: {pressure: 100 bar}}
time: {end: 3 day, steps: 3}
"""


def path(top, bottom):
    return f"path: [[50, 50, {top}], [50, 50, {bottom}]]"


def history(hdgflow, well, *settings, name="fluid_rate", **options):
    results = hdgflow.run(CASE, f"wells.W={{{well}}}", *settings, **options)
    return results.history[f"wells.W.{name}"]


@pytest.mark.parametrize("bottom", [0, 10])
def test_segments_that_join_are_one_well(hdgflow, bottom):
    whole = history(hdgflow, f"{path(40, bottom)}, radius: 0.2, skin: 1, pressure: 90 bar")
    parts = ", ".join(f"{{{path(z, z - 10)}, radius: 0.2}}" for z in range(40, bottom, -10))
    assert history(hdgflow, f"segments: [{parts}], skin: 1, pressure: 90 bar") == pytest.approx(
        whole, rel=1e-6)


def test_each_segment_has_its_own_radius_and_skin(hdgflow):
    sealed = "rock.permeability.zz=0.01 mD"
    rates = [history(hdgflow, f"{path(40, 0)}, {size}, pressure: 90 bar", sealed)[0]
             for size in ("radius: 0.1", "radius: 0.3, skin: 4")]
    resistance = 2 * math.pi * 9.869233e-14 * 40 * 1e6 / 1e-3
    assert resistance / rates[0] - resistance / rates[1] == pytest.approx(4 - math.log(3), 1e-3)
    parts = f"{{{path(40, 30)}}}, {{{path(20, 0)}, radius: 0.3, skin: 4}}"
    mixed = history(hdgflow, f"segments: [{parts}], radius: 0.1, pressure: 90 bar", sealed)
    assert mixed[0] == pytest.approx(rates[0] / 4 + rates[1] / 2, rel=0.02)


@pytest.mark.parametrize("control, name, ranks", [
    ("pressure: 90 bar", "fluid_rate", 1), ("rate: -100 m3/day, kind: producer", "pressure", 2)])
def test_a_schedule_opens_and_shuts_segments(hdgflow, control, name, ranks):
    parts = [path(40, 20), path(40, 20) + ", skin: 5", path(10, 0)]
    segments = ", ".join(f"{{{part}}}" for part in parts)
    schedule = ", ".join(f"{{start: {i} day, open: [{i}], {control}}}" for i in range(3))
    found = history(hdgflow, f"segments: [{segments}], radius: 0.1, schedule: [{schedule}]",
                    name=name, ranks=ranks)
    alone = [history(hdgflow, f"{part}, radius: 0.1, {control}", name=name)[0] for part in parts]
    assert found == pytest.approx(alone, rel=1e-6)


@pytest.mark.parametrize("well, words", [
    (f"segments: [{{{path(40, 0)}}}]", "radius"),
    ("segments: [], radius: 0.1", "one or more"),
    (f"{path(40, 0)}, radius: 0.1, open: [0]", "given by segments"),
    (f"segments: [{{{path(40, 0)}}}], radius: 0.1, open: [1]", "from 0 to 0"),
    (f"segments: [{{{path(90, 50)}}}, {{{path(40, 0)}}}], radius: 0.1, open: [0]",
     "outside the rock")])
def test_bad_segments_are_refused(hdgflow, well, words):
    assert words in hdgflow.run(CASE, f"wells.W={{{well}, rate: 0}}", status=2).process.stderr
