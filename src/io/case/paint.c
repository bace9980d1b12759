// Puts the rock's zones on the mesh, and leaves out the cells that hold no fluid.
#include "io/case/grid.h"
#include "io/case/zones.h"
#include "mesh/geometry.h"
#include "mesh/groups.h"
#include "mesh/root.h"

#include <float.h>
#include <math.h>

typedef struct {
  double centroid[3], values[PROPERTY_COUNT];
  int place, rock_type;
} sample;

// By cell of the mesh. All is borrowed from the reader.
typedef struct {
  sample *samples;
  bool *keep; // whether it holds fluid
  // The cells of one zone, and for each of them an index into an array of rank 0, and its value.
  int count, *cells, *index;
  double *values;
} canvas;

// A centroid on the edge of the box is inside, whatever the round-off.
static bool is_in_box(const hf_mesh *mesh, const zone *z, const double x[3]) {
  for (int d = 0; d < z->axes; d++) {
    const double slack = 1e-10 * (mesh->upper[d] - mesh->lower[d]) + 16 * DBL_EPSILON * fabs(x[d]);
    if (x[d] < z->lower[d] - slack || x[d] > z->upper[d] + slack) return false;
  }
  return true;
}

// By Sylvester's criterion, on the tensor scaled to a unit diagonal.
static void check_definite(hf_reader *reader, const zone *z, const sample *s) {
  const double *v = s->values;
  const double xy = v[XY] / sqrt(v[XX]) / sqrt(v[YY]);
  const hf_node *node = z->fields[XX].node->parent;
  if (reader->dimension == 2) {
    if (fabs(xy) < 1 - 1e-14) return;
    hf_refuse(reader, z->fields[XY].node,
              "the tensor is not positive definite at %s: xx = %g, yy = %g and xy = %g m2, but "
              "xy * xy must be below xx * yy",
              hf_show_point(2, s->centroid).text, v[XX], v[YY], v[XY]);
    return;
  }
  const double xz = v[XZ] / sqrt(v[XX]) / sqrt(v[ZZ]), yz = v[YZ] / sqrt(v[YY]) / sqrt(v[ZZ]);
  if (fabs(xy) < 1 && 1 + 2 * xy * xz * yz - xy * xy - xz * xz - yz * yz > 2e-14) return;
  hf_refuse(
      reader, node,
      "the tensor is not positive definite at %s: xx = %g, yy = %g, zz = %g, xy = %g, "
      "xz = %g and yz = %g m2, but xy * xy must be below xx * yy, and the determinant above 0",
      hf_show_point(3, s->centroid).text, v[XX], v[YY], v[ZZ], v[XY], v[XZ], v[YZ]);
}

static bool is_permeable(int dimension, const double v[]) {
  return v[XX] > 0 && v[YY] > 0 && (dimension == 2 || v[ZZ] > 0);
}

static void paint_field(hf_reader *reader, const hf_field *field, int property, canvas *c) {
  const bool is_grid = field->grid[0] > 0;
#pragma omp parallel for
  for (int i = 0; i < c->count; i++) {
    const sample *s = &c->samples[c->cells[i]];
    if (is_grid)
      c->index[i] = hf_field_index(reader, field, s->centroid, s->place);
    else
      c->values[i] = hf_field_at(field, s->centroid);
  }
  if (is_grid) hf_fetch(reader->comm, field->values, c->count, c->index, c->values);
  for (int i = 0; i < c->count; i++) {
    sample *s = &c->samples[c->cells[i]];
    s->values[property] = c->values[i];
    if (!is_grid) hf_check_field_at(reader, field, s->centroid, c->values[i]);
  }
}

static void finish_cell(hf_reader *reader, const zone *z, sample *s) {
  double *v = s->values;
  if (z->rock_type >= 0) s->rock_type = z->fields[TYPE].node ? -1 : z->rock_type;
  if (!z->fields[XX].node) return;
  for (int p = YY; p <= YZ; p++)
    if (!z->fields[p].node) v[p] = p < reader->dimension ? v[XX] : 0;
  if (z->fields[YY].node && is_permeable(reader->dimension, v)) check_definite(reader, z, s);
}

// A mesh that is made anew may lack all the cells of a group, or of a box.
static void paint_zone(hf_reader *reader, const zone *z, bool is_first, canvas *c) {
  const hf_mesh *mesh = &reader->problem->mesh;
  bool *selected = c->keep;
  const hf_status status = z->group ? hf_mesh_select_cells(mesh, z->group->text, selected) : HF_OK;
  if (is_first && !hf_check_at(reader, z->group, status)) return;
  c->count = 0;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    if (z->group ? selected[cell] : !z->box || is_in_box(mesh, z, c->samples[cell].centroid))
      c->cells[c->count++] = cell;
  for (int p = 0; p < PROPERTY_COUNT; p++)
    if (z->fields[p].node) paint_field(reader, &z->fields[p], p, c);
  for (int i = 0; i < c->count; i++)
    finish_cell(reader, z, &c->samples[c->cells[i]]);
  if (!is_first || !z->box || !hf_all_well(reader)) return;
  int any = c->count > 0;
  MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, reader->comm);
  if (!any)
    hf_note(reader, "%s holds no cell's centroid, and so has no effect", hf_node_path(z->box).text);
}

// old_cell[cell] is where each remaining cell was sampled.
static void remove_empty_cells(hf_reader *reader, const hf_rock_recipe *recipe, const bool keep[],
                               int old_cell[]) {
  hf_mesh *mesh = &reader->problem->mesh;
  int64_t removed = 0;
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    removed += !keep[cell];
    old_cell[cell] = cell;
  }
  MPI_Allreduce(MPI_IN_PLACE, &removed, 1, MPI_INT64_T, MPI_SUM, reader->comm);
  if (removed == mesh->global_cell_count) {
    hf_refuse(reader, recipe->node,
              "no cell is left: each has active 0, porosity 0 or permeability 0");
    return;
  }
  if (removed > 0 && !hf_check(reader, hf_mesh_remove_cells(mesh, keep, old_cell))) return;
  if (mesh->global_cell_count < mesh->id_limit)
    hf_note(reader,
            "left out %lld of %lld cells, which are inactive or have no porosity or "
            "permeability",
            (long long)(mesh->id_limit - mesh->global_cell_count), (long long)mesh->id_limit);
}

static int numbered_type(hf_reader *reader, const hf_rock_recipe *recipe, const sample *s) {
  const double number = s->values[TYPE];
  if (number >= 1 && number <= recipe->type_count && number == floor(number))
    return recipe->types[(int)number - 1];
  hf_refuse(reader, recipe->zones->fields[TYPE].node,
            "the value at %s is %g, but rock.types allows the whole numbers from 1 to %d",
            hf_show_point(reader->dimension, s->centroid).text, number, recipe->type_count);
  return 0;
}

static void fill_model(hf_reader *reader, const hf_rock_recipe *recipe, const sample samples[],
                       const int old_cell[]) {
  hf_model *model = &reader->problem->model;
  const size_t count = (size_t)reader->problem->mesh.cell_count;
  model->permeability = hf_keep(reader, count, sizeof *model->permeability);
  model->porosity = hf_keep(reader, count, sizeof *model->porosity);
  model->rock_type = hf_keep(reader, count, sizeof *model->rock_type);
  model->initial_saturation = hf_keep(reader, count, sizeof *model->initial_saturation);
  if (model->fluid.compressible)
    model->initial_pressure = hf_keep(reader, count, sizeof *model->initial_pressure);
  for (size_t cell = 0; cell < count && reader->status == HF_OK; cell++) {
    const sample *s = &samples[old_cell[cell]];
    const double *v = s->values;
    model->permeability[cell] =
        (hf_tensor){.xx = v[XX], .yy = v[YY], .zz = v[ZZ], .xy = v[XY], .xz = v[XZ], .yz = v[YZ]};
    if (recipe->follows_cells)
      model->permeability[cell] =
          hf_tensor_from_cell_axes(&reader->problem->mesh, (int)cell, model->permeability[cell]);
    model->porosity[cell] = v[POROSITY];
    model->rock_type[cell] = s->rock_type < 0 ? numbered_type(reader, recipe, s) : s->rock_type;
    model->initial_saturation[cell] = v[SATURATION];
    if (model->initial_pressure) model->initial_pressure[cell] = v[PRESSURE];
  }
}

// From an array of a corner-point grid.
static void paint_places(const hf_reader *reader, const double by_place[], int property,
                         canvas *c) {
  const hf_mesh *mesh = &reader->problem->mesh;
  hf_fetch(reader->comm, by_place, mesh->cell_count, mesh->lattice.place, c->values);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    c->samples[cell].values[property] = c->values[cell];
}

static void begin_samples(const hf_reader *reader, canvas *c) {
  const hf_mesh *mesh = &reader->problem->mesh;
  const hf_case_grid *grid = reader->grid;
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    sample *s = &c->samples[cell];
    hf_cell_volume(mesh, cell, s->centroid);
    s->values[ACTIVE] = s->values[NET_TO_GROSS] = s->values[PORE_MULTIPLIER] = 1;
    if (grid) s->place = mesh->lattice.place[cell];
  }
  if (grid && grid->has_net_to_gross)
    paint_places(reader, grid->file.net_to_gross, NET_TO_GROSS, c);
  if (grid && grid->has_pore_volume_multiplier)
    paint_places(reader, grid->file.pore_volume_multiplier, PORE_MULTIPLIER, c);
}

static void apply_factors(double v[]) {
  const double net = v[NET_TO_GROSS];
  v[POROSITY] *= net * v[PORE_MULTIPLIER];
  v[XX] *= net, v[YY] *= net, v[XY] *= net;
  v[XZ] *= sqrt(net), v[YZ] *= sqrt(net);
}

static bool paint(hf_reader *reader, const hf_rock_recipe *recipe, bool is_first, canvas *c) {
  const hf_mesh *mesh = &reader->problem->mesh;
  c->samples = hf_borrow(reader, mesh->cell_count, sizeof *c->samples);
  c->keep = hf_borrow(reader, mesh->cell_count, sizeof *c->keep);
  c->cells = hf_borrow(reader, mesh->cell_count, sizeof *c->cells);
  c->index = hf_borrow(reader, mesh->cell_count, sizeof *c->index);
  c->values = hf_borrow(reader, mesh->cell_count, sizeof *c->values);
  if (!hf_all_well(reader)) return false;
  begin_samples(reader, c);
  for (int z = 0; z < recipe->zone_count && hf_all_well(reader); z++)
    paint_zone(reader, &recipe->zones[z], is_first, c);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    double *v = c->samples[cell].values;
    v[POROSITY] = fmax(v[POROSITY], recipe->minimum_porosity);
    apply_factors(v);
    c->keep[cell] = v[ACTIVE] > 0 && v[POROSITY] > 0 && is_permeable(mesh->dimension, v);
  }
  return hf_all_well(reader);
}

// Returns whether `coarse` has changed, so that the mesh must be made anew.
static bool revise(hf_reader *reader, const hf_rock_recipe *recipe, canvas *c,
                   hf_coarse_mesh *coarse) {
  const hf_mesh *mesh = &reader->problem->mesh;
  if (!reader->grid) {
    bool weighed = false;
    return hf_check(reader, hf_mesh_weigh_kept_cells(mesh, c->keep, coarse, &weighed)) && weighed;
  }
  double *pores = c->values;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    pores[cell] =
        c->keep[cell] ? c->samples[cell].values[POROSITY] * hf_cell_volume(mesh, cell, NULL) : 0;
  return hf_thin_out_grid(reader, recipe->node, pores, recipe->minimum_pore_volume, coarse);
}

void hf_sample_rock(hf_reader *reader, const hf_rock_recipe *recipe, hf_coarse_mesh *coarse) {
  hf_mesh *mesh = &reader->problem->mesh;
  canvas c;
  if (!paint(reader, recipe, true, &c)) return;
  if (revise(reader, recipe, &c, coarse)) {
    const int refine = mesh->refine;
    hf_mesh_free(mesh);
    hf_check(reader, hf_mesh_create(reader->comm, coarse, refine, mesh));
    if (!paint(reader, recipe, false, &c)) return;
  }
  if (!hf_all_well(reader)) return;
  int *old_cell = c.cells;
  remove_empty_cells(reader, recipe, c.keep, old_cell);
  fill_model(reader, recipe, c.samples, old_cell);
}
