// Checks the wells against the finished mesh: each must lie in rock, and should have an outlet.
#include "io/case/sections.h"
#include "mesh/geometry.h"
#include "wells/wells.h"

#include <math.h>

static void find_nearest_centre(const hf_mesh *mesh, const double x[3], double centre[3]) {
  struct {
    double distance;
    int rank;
  } nearest = {INFINITY, mesh->rank};
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const hf_mapped_point at = hf_cell_map(mesh, cell, (double[]){0.5, 0.5, 0.5});
    const double distance = hypot(hypot(at.x[0] - x[0], at.x[1] - x[1]), at.x[2] - x[2]);
    if (distance >= nearest.distance) continue;
    nearest.distance = distance;
    for (int d = 0; d < 3; d++)
      centre[d] = at.x[d];
  }
  MPI_Allreduce(MPI_IN_PLACE, &nearest, 1, MPI_DOUBLE_INT, MPI_MINLOC, mesh->comm);
  MPI_Bcast(centre, 3, MPI_DOUBLE, nearest.rank, mesh->comm);
}

static void refuse_place(hf_reader *reader, const hf_node *node, const hf_well *well) {
  const hf_mesh *mesh = &reader->problem->mesh;
  const double *lower = mesh->lower, *upper = mesh->upper;
  const double *first = mesh->dimension == 2 ? well->at : well->path[0];
  double centre[3] = {0};
  find_nearest_centre(mesh, first, centre);
  if (mesh->dimension == 2)
    hf_refuse(
        reader, hf_member(node, "at"),
        "%s m is outside the rock, or in a cell that is left out; the mesh spans x = %.10g to "
        "%.10g and y = %.10g to %.10g, and the nearest active cell has its centre at %s",
        hf_show_point(2, first).text, lower[0], upper[0], lower[1], upper[1],
        hf_show_point(2, centre).text);
  else
    hf_refuse(reader, hf_one_of(reader, node, "at path segments", true),
              "from %s to %s m the well is outside the rock, or in cells that are left out; the "
              "mesh spans x = %.10g to %.10g, y = %.10g to %.10g and z = %.10g to %.10g, with z "
              "upwards, and the nearest active cell has its centre at %s",
              hf_show_point(3, first).text,
              hf_show_point(3, well->path[well->point_count - 1]).text, lower[0], upper[0],
              lower[1], upper[1], lower[2], upper[2], hf_show_point(3, centre).text);
}

static void note_if_sealed(hf_reader *reader, const int64_t label[], const hf_piece_range found[],
                           int w) {
  const hf_mesh *mesh = &reader->problem->mesh;
  const hf_model *model = &reader->problem->model;
  const int64_t piece = found[w].least;
  if (found[w].greatest != piece) return;
  for (int other = 0; other < model->well_count; other++)
    if (other != w && found[other].least <= piece && piece <= found[other].greatest) return;
  int open = 0;
  for (int face = 0; face < mesh->face_count; face++)
    open |= model->face_boundary[face] >= 0 && label[mesh->face_side[face][0] / HF_SIDES] == piece;
  MPI_Allreduce(MPI_IN_PLACE, &open, 1, MPI_INT, MPI_MAX, reader->comm);
  if (!open)
    hf_note(reader, "wells.%s is cut off from every other well and boundary, so it cannot flow",
            model->wells[w].name);
}

static void fit_to_mesh(hf_reader *reader, const hf_node *node, hf_well *well) {
  const hf_mesh *mesh = &reader->problem->mesh;
  const hf_node *radius = hf_member(node, hf_member(node, "radius") ? "radius" : "segments");
  double extent = 0;
  for (int d = 0; d < mesh->dimension; d++)
    extent = fmax(extent, mesh->upper[d] - mesh->lower[d]);
  if (well->radius >= extent / 2)
    hf_refuse(reader, radius, "%s makes the well as wide as the mesh, which spans %g m",
              hf_show(radius).text, extent);
  if (mesh->dimension == 3 && !well->path)
    hf_make_vertical(reader, well, mesh->lower[2], mesh->upper[2]);
}

void hf_place_wells(hf_reader *reader, const hf_node *root) {
  const hf_mesh *mesh = &reader->problem->mesh;
  hf_model *model = &reader->problem->model;
  if (!hf_all_well(reader) || model->well_count == 0) return;
  const hf_node *first = hf_first(hf_member(root, "wells"));
  hf_well *well = model->wells;
  for (const hf_node *node = first; node; node = hf_next(node))
    fit_to_mesh(reader, node, well++);
  int64_t *label = hf_borrow(reader, mesh->cell_count, sizeof *label);
  hf_piece_range *found = hf_borrow(reader, model->well_count, sizeof *found);
  if (hf_all_well(reader)) hf_check(reader, hf_mesh_label_components(mesh, label));
  if (hf_all_well(reader)) hf_check(reader, hf_find_well_pieces(mesh, model, label, found));
  const hf_node *node = first;
  for (int w = 0; node && hf_all_well(reader); node = hf_next(node), w++)
    if (found[w].greatest < 0) refuse_place(reader, node, &model->wells[w]);
  for (int w = 0; w < model->well_count && hf_all_well(reader); w++)
    if (!hf_stores_fluid(&model->fluid)) note_if_sealed(reader, label, found, w);
}
