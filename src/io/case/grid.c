#include "io/case/grid.h"

#include "io/case/field.h"
#include "io/case/memory.h"
#include "mesh/geometry.h"

#include <stdio.h>
#include <string.h>

static const hf_range multiplier_range = {HF_PURE_NUMBER, 0, 1e12};

// Tells the other ranks what they need to know of the file.
static void share_outline(const hf_reader *reader, hf_case_grid *grid) {
  hf_grdecl *file = &grid->file;
  grid->has_net_to_gross = file->net_to_gross;
  grid->has_pore_volume_multiplier = file->pore_volume_multiplier;
  MPI_Bcast(&grid->has_net_to_gross, 1, MPI_C_BOOL, 0, reader->comm);
  MPI_Bcast(&grid->has_pore_volume_multiplier, 1, MPI_C_BOOL, 0, reader->comm);
  MPI_Bcast(file->grid.lattice.size, 3, MPI_INT, 0, reader->comm);
  MPI_Bcast(&file->minimum_pore_volume, 1, MPI_DOUBLE, 0, reader->comm);
  MPI_Bcast(file->ignored, sizeof file->ignored, MPI_CHAR, 0, reader->comm);
}

// A file that cannot be read is left for the reader of Gmsh files to report.
static bool load(hf_reader *reader, const hf_node *node, double unit, hf_case_grid *grid) {
  const int64_t max_values = (int64_t)fmin(HF_MAX_DATA_VALUES, hf_node_memory() / 32);
  bool is_grid = false;
  hf_arena arena = {0};
  hf_text text;
  if (reader->rank == 0 && hf_text_read(&arena, grid->path, &text) == HF_OK)
    is_grid = hf_is_grdecl(&arena, &text, max_values);
  if (is_grid) hf_check_at(reader, node, hf_grdecl_parse(&text, unit, max_values, &grid->file));
  // The parser's scratch is about as large as the grid.
  hf_note_passing_bytes(reader, (double)(arena.asked + 2 * grid->file.grid.arena.asked));
  hf_arena_free(&arena);
  MPI_Bcast(&is_grid, 1, MPI_C_BOOL, 0, reader->comm);
  if (!is_grid) return false;
  reader->grid = grid;
  reader->dimension = 3;
  if (hf_all_well(reader)) share_outline(reader, grid);
  return true;
}

static void read_pinch(hf_reader *reader, const hf_node *node, hf_pinch *pinch) {
  static const hf_range thickness = {HF_LENGTH, 0, 1e12};
  if (!node) return;
  const bool is_switch = node->kind == HF_NODE_SCALAR && strchr("tTfFyYnN", *node->text);
  pinch->on = !is_switch || hf_boolean_of(reader, node);
  pinch->thickness = is_switch ? 0.001 : hf_quantity_of(reader, node, &thickness, 0);
}

static void read_multipliers(hf_reader *reader, const hf_node *node, hf_corner_grid *grid) {
  static const char *const keys[HF_SIDES] = {"x-", "x", "y-", "y", "z-", "z"};
  static const char *const names[] = {"MULTX-", "MULTX", "MULTY-", "MULTY", "MULTZ-", "MULTZ"};
  const hf_node *map = hf_map(reader, node, "x y z x- y- z-");
  const int places = (int)hf_place_count(&grid->lattice);
  for (int side = 0; side < HF_SIDES; side++) {
    const hf_property property = {multiplier_range, {names[side]}};
    const hf_field field = hf_field_of(reader, hf_member(map, keys[side]), &property);
    if (!field.node || reader->status != HF_OK) continue;
    if (field.lognormal.median > 0 || (field.grid[0] && !hf_fits_lattice(reader, field.grid)))
      hf_refuse(reader, field.node, "give a number, or a value for each of the grid's %s cells",
                hf_show_grid(grid->lattice.size).text);
    if (reader->rank > 0) continue;
    HF_ALLOC(&grid->arena, grid->multiplier[side], places);
    hf_check(reader, hf_arena_status(&grid->arena));
    for (int place = 0; place < places && reader->status == HF_OK; place++)
      grid->multiplier[side][place] =
          field.values ? field.values[hf_field_index(reader, &field, (double[3]){0}, place)]
                       : field.constant;
  }
}

static void read_faults(hf_reader *reader, const hf_node *node, hf_grdecl *file) {
  for (const hf_node *fault = hf_first(hf_map(reader, node, NULL)); fault; fault = hf_next(fault)) {
    const double multiplier = hf_quantity_of(reader, fault, &multiplier_range, 1);
    char names[400] = "";
    bool found = false;
    for (hf_fault_patch *patch = file->patches; patch < file->patches + file->patch_count;
         patch++) {
      const size_t used = strlen(names);
      if (used + sizeof patch->name < sizeof names && !hf_name_among(patch->name.text, names))
        snprintf(names + used, sizeof names - used, " %s", patch->name.text);
      if (!hf_fault_is_named(patch, fault->key)) continue;
      patch->multiplier = multiplier;
      found = true;
    }
    if (!found)
      hf_refuse(reader, fault, "there is no such fault; the FAULTS of %s are:%s",
                reader->grid->path, *names ? names : " none");
  }
}

static void settle(hf_reader *reader, hf_case_grid *grid) {
  hf_grid_repairs repairs = {0};
  if (reader->rank == 0) repairs = hf_corner_grid_settle(&grid->file.grid);
  MPI_Bcast(&repairs, sizeof repairs, MPI_BYTE, 0, reader->comm);
  if (*grid->file.ignored)
    hf_note(reader, "%s: what %s would do to the flow is ignored", grid->path, grid->file.ignored);
  if (repairs.moved)
    hf_note(reader, "%s: moved corners of %d cells down, where their layers overlapped", grid->path,
            repairs.moved);
  if (repairs.flat) hf_note(reader, "%s: left out %d cells of no volume", grid->path, repairs.flat);
  if (repairs.inside_out)
    hf_note(reader, "%s: left out %d cells that are inside out, between pillars that cross",
            grid->path, repairs.inside_out);
}

static bool make_mesh(hf_reader *reader, const hf_node *node, hf_coarse_mesh *coarse) {
  hf_case_grid *grid = reader->grid;
  hf_coarse_mesh_free(coarse);
  if (reader->rank == 0 && reader->status == HF_OK)
    hf_check_at(reader, node, hf_corner_grid_mesh(&grid->file.grid, coarse, &grid->gaps));
  if (!hf_all_well(reader)) return false;
  MPI_Bcast(&grid->gaps, sizeof grid->gaps, MPI_BYTE, 0, reader->comm);
  return true;
}

bool hf_read_grid(hf_reader *reader, const hf_node *map, hf_coarse_mesh *coarse) {
  const hf_node *node = hf_member(map, "file"), *unit = hf_member(map, "unit");
  const char *unit_text = hf_text_of(reader, unit, NULL), *path = hf_path_of(reader, node);
  double length = 0;
  if (unit_text) hf_check_at(reader, unit, hf_unit_scale(HF_LENGTH, unit_text, &length));
  hf_case_grid *grid = hf_borrow(reader, 1, sizeof *grid);
  if (!hf_all_well(reader)) return false;
  grid->path = path;
  if (!load(reader, node, length, grid)) return false;
  if (!hf_all_well(reader)) return true;
  settle(reader, grid);
  read_pinch(reader, hf_member(map, "pinch"), &grid->file.grid.pinch);
  read_multipliers(reader, hf_member(map, "multipliers"), &grid->file.grid);
  if (reader->rank == 0) read_faults(reader, hf_member(map, "faults"), &grid->file);
  if (reader->rank == 0 && reader->status == HF_OK)
    hf_check(reader, hf_grdecl_apply_faults(&grid->file));
  make_mesh(reader, node, coarse);
  return true;
}

bool hf_thin_out_grid(hf_reader *reader, const hf_node *node, const double pore_volume[],
                      double least, hf_coarse_mesh *coarse) {
  const hf_mesh *mesh = &reader->problem->mesh;
  double *held = NULL;
  if (!hf_check(reader, hf_mesh_sum_children(mesh, pore_volume, &reader->scratch, &held)))
    return false;
  int left_out[2] = {0};
  for (int cell = 0; cell < coarse->cell_count; cell++) {
    if (held[cell] > 0 && held[cell] >= least) continue;
    reader->grid->file.grid.state[coarse->lattice.place[cell]] =
        held[cell] > 0 ? HF_PLACE_TOO_SMALL : HF_PLACE_INACTIVE;
    left_out[held[cell] > 0]++;
  }
  MPI_Bcast(left_out, 2, MPI_INT, 0, reader->comm);
  const int empty = left_out[0], small = left_out[1],
            count = (int)(mesh->id_limit >> 3 * mesh->refine);
  if (small > 0 && small + empty == count)
    hf_refuse(reader, node, "no cell is left: each holds less than the minimum pore volume, %g m3",
              least);
  if (small + empty == 0 || small + empty == count) return false;
  if (empty)
    hf_note(reader,
            "left out %d of the grid's %d cells, which are inactive or have no porosity or "
            "permeability",
            empty, count);
  if (small) hf_note(reader, "left out %d cells with a pore volume below %g m3", small, least);
  return make_mesh(reader, node, coarse);
}

void hf_describe_grid(hf_reader *reader) {
  if (!reader->grid || !hf_all_well(reader)) return;
  const hf_case_grid *grid = reader->grid;
  hf_problem *problem = reader->problem;
  const hf_overlaps *all = &problem->mesh.overlaps;
  double area = 0;
  for (int o = 0; o < all->count; o++)
    if (all->overlap[o].side[0] >= 0) area += hf_overlap_area(&all->overlap[o]);
  MPI_Allreduce(MPI_IN_PLACE, &area, 1, MPI_DOUBLE, MPI_SUM, reader->comm);
  char text[HF_MESSAGE_SIZE];
  const int *size = grid->file.grid.lattice.size;
  snprintf(text, sizeof text,
           "mesh.file: %.900s, %d x %d x %d\nfaults         %lld overlaps, of %.10g m2\n"
           "pinch-outs     %d joined",
           grid->path, size[0], size[1], size[2], (long long)all->global_count, area,
           grid->gaps.bridged);
  hf_add_line(reader, &problem->source_count, &problem->sources, text);
  if (grid->gaps.pinched)
    hf_note(reader, "%d pinch-outs are closed, as there is no PINCH; mesh.pinch: true opens them",
            grid->gaps.pinched);
  if (grid->gaps.apart)
    hf_note(reader,
            "in %d places a gap between two layers stops the flow; give its width as mesh.pinch to "
            "join them",
            grid->gaps.apart);
}

static void normalise(double v[3]) {
  const double length = hf_length(v);
  for (int d = 0; d < 3; d++)
    v[d] /= length;
}

// The axes are at right angles: i and j are turned apart, or together, by the same angle.
hf_tensor hf_tensor_from_cell_axes(const hf_mesh *mesh, int cell, hf_tensor k) {
  if (k.xx == k.yy && k.xx == k.zz && k.xy == 0 && k.xz == 0 && k.yz == 0) return k;
  const hf_mapped_point at = hf_cell_map(mesh, cell, (double[]){0.5, 0.5, 0.5});
  double normal[3][3], i[3], j[3], sum[3], difference[3], axes[3][3]; // [x, y or z][axis]
  hf_conormals(&at, normal);
  for (int d = 0; d < 3; d++)
    i[d] = at.jacobian[d][0], j[d] = (mesh->lattice.against[1] ? -1 : 1) * at.jacobian[d][1];
  normalise(i), normalise(j), normalise(normal[2]);
  for (int d = 0; d < 3; d++)
    sum[d] = i[d] + j[d], difference[d] = i[d] - j[d];
  normalise(sum), normalise(difference);
  for (int d = 0; d < 3; d++) {
    axes[d][0] = (sum[d] + difference[d]) * M_SQRT1_2;
    axes[d][1] = (sum[d] - difference[d]) * M_SQRT1_2;
    axes[d][2] = normal[2][d];
  }
  const double *x = axes[0], *y = axes[1], *z = axes[2];
  return (hf_tensor){.xx = hf_tensor_form(k, x, x),
                     .yy = hf_tensor_form(k, y, y),
                     .zz = hf_tensor_form(k, z, z),
                     .xy = hf_tensor_form(k, x, y),
                     .xz = hf_tensor_form(k, x, z),
                     .yz = hf_tensor_form(k, y, z)};
}
