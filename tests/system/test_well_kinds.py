"""Wells that may flow one way only, and what a schedule's entries inherit."""
import numpy as np
import pytest

from reservoirs import TIGHT, assert_sound

pytestmark = pytest.mark.long

DAY = 86400
FIELD = """
mesh: {cells: [7, 6], size: [140, 120], thickness: 8}
degree: 1
rock: {permeability: 150 mD, porosity: 0.25}
fluid:
  water_viscosity: 1 cP
  oil_viscosity: 3 cP
  corey: {water_exponent: 2, oil_exponent: 2, water_residual: 0.1}
initial: {saturation: 0.1}
time: {end: 30 day, steps: 12}
"""
AQUIFER = "boundary.left={pressure: 200 bar, saturation: 1}"


def well(name, at, keys):
    return f"wells.{name}={{at: {at}, radius: 0.1, {keys}}}"


def rates(run, name, what="fluid"):
    """In m3/day, in each step."""
    history = run.history
    return np.array(history[f"wells.{name}.{what}_rate"])[np.array(history["step"]) > 0] * DAY


def neighbours(sign, keys="", at=(110, 90)):
    """From day 10 to 20, B takes the rock past the pressure of A. A sign of 1 makes injectors."""
    return [AQUIFER, well("A", list(at), f"pressure: {200 + 3 * sign} bar, {keys}"),
            well("B", [110, 30], f"schedule: [{{start: 10 day, pressure: {200 + 60 * sign} bar}}, "
                 "{start: 20 day, rate: 0}]")]


@pytest.mark.parametrize("kind, sign, ranks", [("producer", -1, 1), ("producer", -1, 3),
                                               ("injector", 1, 2)])
def test_a_well_shuts_rather_than_turn_and_opens_again(hdgflow, kind, sign, ranks):
    run = hdgflow.run(FIELD, TIGHT, *neighbours(sign, f"kind: {kind}"), ranks=ranks)
    flow = sign * rates(run, "A")
    assert (flow[:4] > 1).all() and (flow[4:8] == 0).all() and (flow[8:] > 1).all()
    assert "note" not in run.process.stderr
    assert_sound(run)
    by_hand = hdgflow.run(FIELD, TIGHT, *neighbours(
        sign, "schedule: [{start: 10 day, rate: 0}, "
        f"{{start: 20 day, pressure: {200 + 3 * sign} bar}}]"))
    assert run.cells["saturation"] == pytest.approx(by_hand.cells["saturation"], abs=1e-7)


@pytest.mark.parametrize("sign, words, ranks", [(-1, "producing to injecting", 1),
                                                (1, "injecting to producing", 2)])
def test_without_a_kind_it_turns_and_the_run_says_so_once(hdgflow, sign, words, ranks):
    run = hdgflow.run(FIELD, *neighbours(sign), flags=["--quiet"], ranks=ranks)
    assert (sign * rates(run, "A")[4:8] < -1).all()
    assert run.process.stderr.count("note:") == 1
    assert f"wells.A turned from {words}" in run.process.stderr
    assert "at 10 day" in run.process.stderr


def test_a_restart_shuts_opens_and_notes_as_one_run_does(hdgflow):
    case = [FIELD, TIGHT, *neighbours(-1, "kind: producer")]
    for end, ranks in (15, 2), (20, 1), (30, 3):
        parts = hdgflow.run(*case, f"time={{end: {end} day, step: 2.5 day}}", output="parts",
                            flags=["--restart"], ranks=ranks)
    assert rates(parts, "A") == pytest.approx(rates(hdgflow.run(*case), "A"), rel=1e-6)
    for end in 10, 15:
        free = hdgflow.run(FIELD, *neighbours(-1), f"time={{end: {end} day, step: 2.5 day}}",
                           output="free", flags=["--restart"])
    assert "wells.A turned" in free.process.stderr


@pytest.mark.parametrize("control", ["pressure: {} bar",
                                     "rate: -50 m3/day, pressure_limit: {} bar"])
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_producer_on_the_verge_injects_through_none_of_its_cells(hdgflow, control, ranks):
    """The cells at this vertex are at 185 and 175 bar, and no water is mobile anywhere."""
    steps = ", ".join(f"{{start: {i} day, {control.format(bar)}}}"
                      for i, bar in enumerate([170, 178, 179.9, 180.1, 183, 179]))
    run = hdgflow.run(FIELD, "boundary={left: {pressure: 220 bar, saturation: 0.1}, "
                      "right: {pressure: 150 bar}}", "time={end: 6 day, steps: 6}",
                      well("P", [80, 60], f"kind: producer, schedule: [{steps}]"), ranks=ranks)
    assert list(np.sign(rates(run, "P"))) == [-1, -1, -1, 0, 0, -1]
    assert abs(rates(run, "P", "water")).max() < 1e-9
    assert run.summary["saturation"]["max"] == pytest.approx(0.1)


@pytest.mark.parametrize("ranks", [1, 3])
def test_closed_rock_keeps_its_pressure_while_nothing_can_flow(hdgflow, ranks):
    run = hdgflow.run(FIELD, well("P", [120, 100], "kind: producer, pressure: 180 bar"),
                      well("I", [10, 10], "kind: injector, pressure: 150 bar, schedule: ["
                           "{start: 10 day, rate: 9 m3/day}, {start: 20 day, rate: 0}]"),
                      ranks=ranks)
    expected = np.repeat([0, 9, 0], 4)
    assert rates(run, "I") == pytest.approx(expected, abs=1e-5)
    assert rates(run, "P") == pytest.approx(-expected, abs=1e-5)
    assert run.cells["pressure"] == pytest.approx([180e5] * 42)


def test_the_lowest_of_several_producers_drains_closed_rock(hdgflow):
    run = hdgflow.run(FIELD, well("I", [10, 10], "rate: 2 m3/day"),
                      *(well(name, at, f"kind: producer, pressure: {bar} bar") for name, at, bar
                        in [("A", [130, 10], 170), ("B", [130, 110], 120), ("C", [10, 110], 150)]))
    assert [rates(run, name)[-1] for name in "ABC"] == pytest.approx([0, -2, 0])


def test_a_rate_goes_to_its_limit_if_the_only_other_well_may_not_feed_it(hdgflow):
    run = hdgflow.run(FIELD, well("A", [10, 10], "rate: -5 m3/day, pressure_limit: 90 bar"),
                      well("B", [130, 110], "kind: producer, pressure: 120 bar"))
    assert abs(rates(run, "A")).max() < 1e-6 and (rates(run, "B") == 0).all()
    assert run.cells["pressure"] == pytest.approx([90e5] * 42)


@pytest.mark.parametrize("keys, expected, ranks", [
    ("rate: -6 m3/day, pressure_limit: 120 bar, schedule: [{start: 10 day, rate: 14 m3/day}]",
     [-6, 14, 14], 2),
    ("rate: 6 m3/day, pressure_limit: 300 bar, schedule: [{start: 10 day, rate: -4 m3/day}]",
     [6, -4, -4], 1),
    # Out of reach, this limit shuts the well whenever it holds.
    ("rate: -6 m3/day, pressure_limit: 210 bar, schedule: [{start: 10 day, rate: 7 m3/day}, "
     "{start: 20 day, rate: -3 m3/day}]", [0, 7, 0], 1),
    ("pressure_limit: 210 bar, schedule: [{start: 10 day, rate: -3 m3/day}, "
     "{start: 20 day, rate: 70 m3/day}]", [0, 0, 70], 1),
    ("kind: producer, rate: -6 m3/day, schedule: [{start: 10 day, kind: injector, rate: 5 m3/day}, "
     "{start: 20 day, pressure: 150 bar}]", [-6, 5, 0], 3),
])
def test_a_limit_holds_for_its_own_direction_and_a_kind_until_the_next(hdgflow, keys, expected,
                                                                       ranks):
    run = hdgflow.run(FIELD, AQUIFER, well("W", [90, 70], keys), ranks=ranks)
    assert rates(run, "W") == pytest.approx(np.repeat(expected, 4))


@pytest.mark.parametrize("keys, words", [
    ("kind: producer, rate: 3 m3/day", "wells.W.rate: '3 m3/day' injects, but the well's kind is"),
    ("kind: injector, pressure: 1e7, schedule: [{start: 1, rate: -1}]", "rate: '-1' produces"),
    ("rate: 0, schedule: [{start: 1, kind: producer, rate: 1}]", "allowed: 0 or less"),
    ("kind: observer, rate: 0", "producer or injector"),
    ("rate: 0, schedule: [{start: 29 day, rate: -1e-5}]", "whose kind, if it has one, is injector"),
])
def test_what_a_kind_rules_out_is_refused_before_the_run(hdgflow, tmp_path, keys, words):
    (tmp_path / "case.yaml").write_text(FIELD)
    assert words in hdgflow.refuses(
        "check", "case.yaml", "--set", well("W", [90, 70], keys),
        "--set", well("P", [10, 10], "kind: producer, pressure: 1e7"), ranks=2)
