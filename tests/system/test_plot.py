"""hdgflow-plot, against the VTK library, exact fields, and the program's own profiles."""
import runpy
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from conftest import ROOT
from floods import FLOOD, FLOOD_3D, LINEAR, crooked_box
from snapshots import evaluate, read_snapshot

TOOL = ROOT / "tools/hdgflow-plot"
tool = runpy.run_path(str(TOOL))
slices = tool["slices"]


def last_snapshot(run):
    return tool["Snapshot"](tool["read_series"](run.folder)[-1][1])


def draw(run, *options):
    return tool["draw_folder"](tool["parse_arguments"]([str(run.folder), "--dpi", "30", *options]))


def seen_points(raster, snapshot):
    return snapshot.evaluate("points", raster.cells, raster.places)


def test_it_reads_what_vtk_reads_and_draws_it(hdgflow):
    run = hdgflow.run(FLOOD.replace("P1", "$\\P_{1$"), "degree=3", "time.end=20 day", ranks=2)
    grid = read_snapshot(run)
    assert last_snapshot(run).sample("saturation", np.array([0.13, 0.71]))[:, 1, 0] == (
        pytest.approx([evaluate(grid, cell, [0.13, 0.71], "saturation")[1] for cell in range(24)]))

    command = [sys.executable, TOOL]
    drawn = subprocess.run([*command, run.folder], capture_output=True, text=True, check=True)
    assert "Warning" not in drawn.stderr
    assert drawn.stdout.split() == [str(run.folder / "overview.png"), str(run.folder / "lines.png")]
    picture = imread(run.folder / "overview.png")[:, :, :3]
    assert (np.ptp(picture, axis=2) > 0.1).mean() > 0.1, "the maps should be in colour"
    panel = draw(run)["overview"].subfigs[0].axes[0]
    assert panel.axis() == pytest.approx((0, 60, 0, 40), abs=1e-9)
    assert panel.texts[0].xy == pytest.approx([25, 35])
    with pytest.raises(slices.BadChoice, match="--layer is for runs in three dimensions"):
        draw(run, "--layer", "1")

    (run.folder / "solution_0001.vtu").write_text("<VTKFile")
    refused = subprocess.run([*command, run.folder], capture_output=True, text=True)
    assert refused.returncode == 2 and "cannot read the run" in refused.stderr


def test_slices_of_crooked_cells_show_the_exact_field_at_every_pixel(hdgflow):
    run = hdgflow.run(LINEAR, crooked_box(hdgflow.folder, [100, 30, 20]), "degree=3",
                      "time.steps=1")
    snapshot, place = last_snapshot(run), [0.13, 0.71, 0.42]
    grid = read_snapshot(run)
    assert snapshot.evaluate("points", np.arange(12), np.tile(place, (12, 1))) == pytest.approx(
        np.array([evaluate(grid, cell, place, "pressure")[0] for cell in range(12)]))

    solid = tool["Solid"](snapshot)
    for plane, left, right in [(slices.plane_across(solid, 2, 10), 0, 100),
                               (slices.plane_across(solid, 2, 20), 0, 100),
                               (slices.plane_across(solid, 1, 0), 0, 100),
                               (slices.section(solid, [], "60,15", "50,20"), 90, 30)]:
        cut = slices.Slice(solid, plane, 20)
        assert cut.raster.covered.all()
        columns = cut.raster.shape[1]
        x = left + (right - left) * (np.arange(columns) + 0.5) / columns
        assert np.abs(cut.raster.image(cut.values["pressure"]) - (3e5 - 1000 * x)).max() < 50
    with pytest.raises(slices.BadChoice, match="level layers"):
        slices.layer(solid, 1)


def test_slices_and_the_block_show_holes_and_wells_where_they_are(hdgflow):
    run = hdgflow.run(FLOOD_3D, "time.end=10 day",
                      "rock.regions=[{box: [15, 15, 8, 45, 30, 12], porosity: 0}]")
    figures = draw(run, "--layer", "1", "3", "--section", "I1", "-5,8")
    top, bottom, section = figures["overview"].subfigs[0].axes[:9:3]
    assert top.get_title() == "Layer 1, z = 10 m" and bottom.get_title() == "Layer 3, z = 2 m"
    assert top.images[0].get_array().mask.mean() == pytest.approx(1 / 6, abs=0.01)
    assert not np.ma.is_masked(bottom.images[0].get_array())
    assert [(text.get_text(), *np.round(text.xy)) for text in section.texts] == [("I1", 0, 12)]
    heads = {text.get_text(): text.xy for text in top.texts}
    assert heads["I1"] == pytest.approx([7, 8]) and heads["_P1"] == pytest.approx([35, 40])
    legend = figures["overview"].subfigs[1].axes[2].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["I1", "_P1"]
    for figure in figures.values():
        figure.savefig(hdgflow.folder / "picture.png", dpi=20)

    # From straight above one sees the top, the floor of the hole, and that of the cut.
    snapshot = last_snapshot(run)
    block = tool["Block"](tool["Solid"](snapshot), -60, 90, np.array([50, 10, 3]))
    x, y, z = seen_points(block.render(10)[1], snapshot).T
    hole = (15 < x) & (x < 45) & (15 < y) & (y < 30)
    assert z == pytest.approx(np.where(hole, 8, np.where((x > 50) & (y < 10), 3, 12)), abs=1e-4)
    assert set(z.round()) == {3, 8, 12}

    for options, message in [("--layer 4", "choose from 1 to 3"), ("--z 13", "from 0 to 12 m"),
                             ("--section I1 P9", "the wells are: I1, _P1"),
                             ("--section I1 I1", "two places"),
                             ("--section 70,0 70,1", "meets no rock")]:
        with pytest.raises(slices.BadChoice, match=message):
            draw(run, *options.split())
