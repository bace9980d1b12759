#include "pressure/pockets.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int compare_labels(const void *a, const void *b) {
  return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

static int sort_distinct(int count, int64_t *labels) {
  qsort(labels, count, sizeof *labels, compare_labels);
  int kept = 0;
  for (int i = 0; i < count; i++)
    if (kept == 0 || labels[i] != labels[kept - 1]) labels[kept++] = labels[i];
  return kept;
}

static int list_open(const hf_wells *wells, const int64_t *label, int64_t *open) {
  const hf_space *space = wells->space;
  const hf_mesh *mesh = space->mesh;
  int count = 0;
  for (int i = 0; i < space->boundary_face_count; i++)
    open[count++] = label[mesh->face_side[space->boundary_faces[i]][0] / HF_SIDES];
  for (int i = 0; i < wells->connection_count; i++)
    open[count++] = label[wells->connections[i].cell];
  for (int cell = 0; cell < mesh->cell_count && space->model->fluid_source.given; cell++)
    if (label[cell] == mesh->cell_id[cell]) open[count++] = label[cell];
  return sort_distinct(count, open);
}

static hf_status number(hf_pockets *pockets, const hf_wells *wells, hf_arena *scratch) {
  const hf_space *space = pockets->space;
  const hf_mesh *mesh = space->mesh;
  int64_t *label = NULL;
  int64_t *own = NULL;
  int *counts = NULL;
  HF_ALLOC(scratch, label, mesh->cell_count);
  HF_ALLOC(scratch, own,
           (size_t)mesh->cell_count + space->boundary_face_count + wells->connection_count);
  HF_ALLOC(scratch, counts, 2 * (size_t)mesh->ranks + 1);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(scratch)));
  HF_TRY(hf_mesh_label_components(mesh, label));

  const int own_count = list_open(wells, label, own);
  MPI_Allgather(&own_count, 1, MPI_INT, counts, 1, MPI_INT, mesh->comm);
  int *starts = counts + mesh->ranks;
  for (int rank = 0; rank < mesh->ranks; rank++)
    starts[rank + 1] = starts[rank] + counts[rank];
  int64_t *all = NULL;
  HF_ALLOC(scratch, all, starts[mesh->ranks]);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(scratch)));
  MPI_Allgatherv(own, own_count, MPI_INT64_T, all, counts, starts, MPI_INT64_T, mesh->comm);
  pockets->count = sort_distinct(starts[mesh->ranks], all);

  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const int64_t *found = bsearch(&label[cell], all, pockets->count, sizeof *all, compare_labels);
    pockets->of_cell[cell] = found ? (int)(found - all) : -1;
    if (label[cell] == mesh->cell_id[cell]) pockets->roots[pockets->root_count++] = cell;
  }
  return HF_OK;
}

static hf_status place_wells(hf_pockets *pockets, const hf_wells *wells) {
  const hf_space *space = pockets->space;
  const hf_connection *end = wells->connections + wells->connection_count;
  for (const hf_connection *c = wells->connections; c < end; c++)
    pockets->of_well[c->well] = pockets->of_cell[c->cell];
  hf_reduce(space->mesh->comm, space->profile, MPI_MAX, space->model->well_count, pockets->of_well);
  hf_status status = HF_OK;
  for (const hf_connection *c = wells->connections; c < end; c++) {
    const hf_well *well = &space->model->wells[c->well];
    if (pockets->of_well[c->well] != pockets->of_cell[c->cell])
      status = hf_fail(HF_BAD_INPUT,
                       "wells.%s.at: (%.10g, %.10g) touches two pieces of rock that are not "
                       "connected; allowed: a point in one of them",
                       well->name, well->at[0], well->at[1]);
  }
  return hf_agree(space->mesh->comm, status);
}

hf_status hf_pockets_init(hf_pockets *pockets, const hf_wells *wells, hf_arena *arena) {
  const hf_space *space = wells->space;
  const hf_mesh *mesh = space->mesh;
  *pockets = (hf_pockets){.space = space};
  HF_ALLOC(arena, pockets->of_cell, mesh->cell_count);
  HF_ALLOC(arena, pockets->roots, mesh->cell_count);
  HF_ALLOC(arena, pockets->of_well, space->model->well_count);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(arena)));
  hf_arena scratch = {0};
  const hf_status status = number(pockets, wells, &scratch);
  hf_arena_free(&scratch);
  HF_TRY(status);

  HF_TRY(place_wells(pockets, wells));
  HF_ALLOC(arena, pockets->sums, pockets->count);
  return hf_agree(mesh->comm, hf_arena_status(arena));
}

static void enter(struct hf_pocket_sums *sums, bool anchors, double rate) {
  sums->anchors += anchors;
  sums->net += rate;
  sums->gross += fabs(rate);
}

static void add_up(hf_pockets *pockets, const hf_wells *wells, const double *inflow,
                   const vreal *source) {
  const hf_space *space = pockets->space;
  const hf_model *model = space->model;
  const hf_element e = space->element;
  memset(pockets->sums, 0, pockets->count * sizeof *pockets->sums);
  for (int i = 0; i < space->boundary_face_count; i++) {
    const int face = space->boundary_faces[i];
    for (int j = 0; j < hf_points(e); j++)
      enter(&pockets->sums[pockets->of_cell[space->mesh->face_side[face][0] / HF_SIDES]],
            model->boundaries[model->face_boundary[face]].pressure.given,
            model->thickness * inflow[i * hf_points(e) + j]);
  }
  for (int b = 0; b < space->batch_count && source; b++) {
    vreal volumes[HF_MAX_NODES];
    hf_node_volumes(space->element, space, &space->batch[b], volumes);
    for (int lane = 0; lane < space->batch[b].count; lane++)
      for (int i = 0; i < hf_nodes(e); i++)
        enter(&pockets->sums[pockets->of_cell[b * HF_LANES + lane]], false,
              model->thickness * volumes[i][lane] * source[(ptrdiff_t)b * hf_nodes(e) + i][lane]);
  }
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 3 * pockets->count,
            (double *)pockets->sums);
  for (int w = 0; w < model->well_count; w++)
    enter(&pockets->sums[(int)pockets->of_well[w]], hf_well_holds_pressure(&wells->state[w]),
          hf_well_given_rate(&wells->state[w]));
}

// Functions are integrated by quadrature, so they balance less exactly than numbers do.
static double allowed_imbalance(const hf_model *model) {
  bool functions = model->fluid_source.function;
  for (int i = 0; i < model->boundary_count; i++)
    functions |= model->boundaries[i].inflow.function != NULL;
  return functions ? 1e-3 : 1e-7;
}

// The imbalance moves the pressure until a well that pushes that way reaches its limit, or one held
// shut can take it up. Only the first to do so holds its pressure: all at once could cycle.
static bool hold_a_well(const hf_pockets *pockets, int pocket, double sense, bool by_rate_too,
                        hf_wells *wells) {
  hf_well_state *first = NULL;
  double least_gap = INFINITY;
  for (int w = 0; w < pockets->space->model->well_count; w++) {
    hf_well_state *state = &wells->state[w];
    const hf_well_control *control = state->control;
    const bool by_rate = control->mode == HF_WELL_RATE;
    if (pockets->of_well[w] != pocket || (by_rate && !by_rate_too)) continue;
    const double push = sense * (by_rate ? control->target : control->kind);
    if (!(push > 0 && by_rate && state->regime == HF_AS_CONTROLLED) &&
        !(push < 0 && state->regime == HF_HELD_SHUT))
      continue;
    const double gap = sense * (hf_well_held_pressure(control) - state->pressure);
    if (gap < least_gap) first = state;
    least_gap = fmin(gap, least_gap);
  }
  if (!first) return false;
  first->regime = first->control->mode == HF_WELL_RATE ? HF_AT_LIMIT : HF_AS_CONTROLLED;
  pockets->sums[pocket].anchors++;
  return true;
}

// The wells that hold a pressure, but whose kind forbids them to take up the imbalance.
static int count_one_way(const hf_pockets *pockets, int pocket, const hf_wells *wells) {
  int count = 0;
  for (int w = 0; w < pockets->space->model->well_count; w++) {
    const hf_well_state *state = &wells->state[w];
    count += pockets->of_well[w] == pocket && state->control->mode == HF_WELL_PRESSURE &&
             hf_well_holds_pressure(state) && state->control->kind * pockets->sums[pocket].net > 0;
  }
  return count;
}

static hf_status refuse(const hf_pockets *pockets, int pocket, double time) {
  const hf_model *model = pockets->space->model;
  char place[256] = "boundary";
  for (int w = model->well_count - 1; w >= 0; w--)
    if (pockets->of_well[w] == pocket)
      snprintf(place, sizeof place, "wells.%s", model->wells[w].name);
  return hf_fail(
      HF_BAD_INPUT,
      "%s: at time %g s a net %.6g m3/s flows into rock that has no outlet, and the fluids "
      "are incompressible; allowed: rates that add up to 0, or a pressure at a boundary or "
      "a well of the same connected rock, whose kind, if it has one, is %s",
      place, time, pockets->sums[pocket].net,
      pockets->sums[pocket].net > 0 ? "producer" : "injector");
}

static bool balances(const struct hf_pocket_sums *sums, double allowed) {
  return fabs(sums->net) <= allowed * sums->gross;
}

hf_status hf_pockets_balance(hf_pockets *pockets, hf_wells *wells, const double *inflow,
                             const vreal *source, double time) {
  add_up(pockets, wells, inflow, source);
  const double allowed = allowed_imbalance(pockets->space->model);
  for (int pocket = 0; pocket < pockets->count; pocket++) {
    const struct hf_pocket_sums *sums = &pockets->sums[pocket];
    if (balances(sums, allowed)) {
      // If all its wells have shut, one of them still gives the pressure its level.
      for (int sense = 1; sense >= -1 && sums->anchors == 0; sense -= 2)
        hold_a_well(pockets, pocket, sense, false, wells);
    } else if (sums->anchors == count_one_way(pockets, pocket, wells) &&
               !hold_a_well(pockets, pocket, copysign(1, sums->net), true, wells))
      return refuse(pockets, pocket, time);
  }
  for (int w = 0; w < pockets->space->model->well_count; w++) {
    const struct hf_pocket_sums *sums = &pockets->sums[(int)pockets->of_well[w]];
    wells->state[w].idle = sums->anchors == 1 && balances(sums, allowed);
  }
  return HF_OK;
}

void hf_pockets_pin(const hf_pockets *pockets, const vreal *resting, double level,
                    hf_darcy *darcy) {
  const hf_space *space = pockets->space;
  for (int i = 0; i < pockets->root_count; i++) {
    const int cell = pockets->roots[i];
    if (hf_pockets_anchor(pockets, cell)) continue;
    const hf_tensor k = space->model->permeability[cell];
    const double leak = (k.xx + k.yy + k.zz) / space->model->fluid.water_viscosity;
    ((double *)darcy->leak)[cell] += leak;
    if (resting)
      ((double *)darcy->supply)[cell] += leak * (((const double *)resting)[cell] - level);
  }
}
