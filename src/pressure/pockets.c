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
    pockets->of_stretch[c->stretch] = pockets->of_cell[c->cell];
  hf_reduce(space->mesh->comm, space->profile, MPI_MAX, wells->stretch_count, pockets->of_stretch);
  hf_status status = HF_OK;
  for (const hf_connection *c = wells->connections; c < end; c++) {
    const hf_well *well = &space->model->wells[c->well];
    if (pockets->of_stretch[c->stretch] != pockets->of_cell[c->cell])
      status = hf_fail(HF_BAD_INPUT,
                       "wells.%s.at: (%.10g, %.10g) touches two pieces of rock that are not "
                       "connected; allowed: a point in one of them",
                       well->name, well->at[0], well->at[1]);
  }
  return hf_agree(space->mesh->comm, status);
}

// Functions are integrated by quadrature, so they balance less exactly than numbers do.
static double allowed_imbalance(const hf_model *model) {
  bool functions = model->fluid_source.function;
  for (int i = 0; i < model->boundary_count; i++)
    functions |= model->boundaries[i].inflow.function != NULL;
  return functions ? 1e-3 : 1e-7;
}

hf_status hf_pockets_init(hf_pockets *pockets, const hf_wells *wells, hf_arena *arena) {
  const hf_space *space = wells->space;
  const hf_mesh *mesh = space->mesh;
  *pockets = (hf_pockets){.space = space,
                          .allowed = allowed_imbalance(space->model),
                          .stores = hf_stores_fluid(&space->model->fluid)};
  HF_ALLOC(arena, pockets->of_cell, mesh->cell_count);
  HF_ALLOC(arena, pockets->roots, mesh->cell_count);
  HF_ALLOC(arena, pockets->of_stretch, wells->stretch_count);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(arena)));
  hf_arena scratch = {0};
  const hf_status status = number(pockets, wells, &scratch);
  hf_arena_free(&scratch);
  HF_TRY(status);

  HF_TRY(place_wells(pockets, wells));
  HF_ALLOC(arena, pockets->own, pockets->count);
  HF_ALLOC(arena, pockets->sums, (size_t)pockets->count + space->model->well_count);
  HF_ALLOC(arena, pockets->parent, (size_t)pockets->count + space->model->well_count);
  return hf_agree(mesh->comm, hf_arena_status(arena));
}

static void enter(struct hf_pocket_sums *sums, bool anchors, double rate) {
  sums->anchors += anchors;
  sums->net += rate;
  sums->gross += fabs(rate);
}

static bool rates_are_constant(const hf_model *model) {
  for (int i = 0; i < model->boundary_count; i++)
    if (model->boundaries[i].inflow.function) return false;
  return !model->fluid_source.function;
}

static void add_up(hf_pockets *pockets, const double *inflow, const vreal *source) {
  const hf_space *space = pockets->space;
  const hf_model *model = space->model;
  const hf_element e = space->element;
  memset(pockets->own, 0, pockets->count * sizeof *pockets->own);
  for (int i = 0; i < space->boundary_face_count; i++) {
    const int face = space->boundary_faces[i];
    for (int j = 0; j < hf_points(e); j++)
      enter(&pockets->own[pockets->of_cell[space->mesh->face_side[face][0] / HF_SIDES]],
            model->boundaries[model->face_boundary[face]].pressure.given,
            model->thickness * inflow[i * hf_points(e) + j]);
  }
  for (int b = 0; b < space->batch_count && source; b++) {
    vreal volumes[HF_MAX_NODES] = {0};
    hf_node_volumes(space->element, space, &space->batch[b], volumes);
    for (int lane = 0; lane < space->batch[b].count; lane++)
      for (int i = 0; i < hf_nodes(e); i++)
        enter(&pockets->own[pockets->of_cell[b * HF_LANES + lane]], false,
              model->thickness * volumes[i][lane] * source[(ptrdiff_t)b * hf_nodes(e) + i][lane]);
  }
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, 3 * pockets->count, (double *)pockets->own);
  for (int pocket = 0; pocket < pockets->count; pocket++)
    pockets->own[pocket].anchors += pockets->stores;
}

static bool balances(const hf_pockets *pockets, const struct hf_pocket_sums *sums) {
  return fabs(sums->net) <= pockets->allowed * sums->gross;
}

static int root_of(int *parent, int node) {
  while (parent[node] != node)
    node = parent[node] = parent[parent[node]];
  return node;
}

// The lower root stays one, and takes over the other's sums.
static void join(hf_pockets *pockets, int a, int b) {
  if (a == b) return;
  struct hf_pocket_sums *to = &pockets->sums[a < b ? a : b];
  const struct hf_pocket_sums *from = &pockets->sums[a < b ? b : a];
  pockets->parent[a < b ? b : a] = a < b ? a : b;
  to->anchors += from->anchors;
  to->net += from->net;
  to->gross += from->gross;
}

// Whether a stretch must stay open to give a level to rock or to a well, and its kind lets it carry
// what they gain or lose.
static bool is_needed(const hf_pockets *pockets, int rock, int well, hf_well_kind kind) {
  const struct hf_pocket_sums *sums = pockets->sums;
  if (rock == well || (sums[rock].anchors > 0 && sums[well].anchors > 0)) return false;
  if (sums[rock].anchors > 0) return balances(pockets, &sums[well]) || kind * sums[well].net > 0;
  return balances(pockets, &sums[rock]) || kind * sums[rock].net < 0;
}

void hf_pockets_group(hf_pockets *pockets, hf_wells *wells) {
  const int count = pockets->count;
  const int nodes = count + pockets->space->model->well_count;
  for (int node = 0; node < nodes; node++) {
    pockets->parent[node] = node;
    pockets->sums[node] = node < count ? pockets->own[node] : (struct hf_pocket_sums){0};
    if (node >= count)
      enter(&pockets->sums[node], hf_well_holds_pressure(&wells->state[node - count]),
            hf_well_given_rate(&wells->state[node - count]));
  }
  // First the stretches that will be open, then those that are open now, and last the closed ones.
  for (int turn = 0; turn < 3; turn++)
    for (int i = 0; i < wells->stretch_count; i++) {
      hf_stretch *stretch = &wells->stretches[i];
      const hf_well_state *state = &wells->state[stretch->well];
      if (!hf_well_flows(state) || !hf_is_open(wells, i) ||
          turn != (stretch->to_close ? 1 + stretch->closed : 0))
        continue;
      const int rock = root_of(pockets->parent, (int)pockets->of_stretch[i]);
      const int well = root_of(pockets->parent, count + stretch->well);
      stretch->to_close &= !is_needed(pockets, rock, well, state->control->kind);
      if (!stretch->to_close) join(pockets, rock, well);
    }
  for (int node = 0; node < nodes; node++)
    pockets->parent[node] = root_of(pockets->parent, node);
}

static int group_of_stretch(const hf_pockets *pockets, int i) {
  return pockets->parent[(int)pockets->of_stretch[i]];
}

// One that does not flow belongs to no group, but may touch several.
static bool touches(const hf_pockets *pockets, const hf_wells *wells, int w, int group) {
  if (hf_well_flows(&wells->state[w])) return pockets->parent[pockets->count + w] == group;
  for (int i = wells->first_stretch[w]; i < wells->first_stretch[w + 1]; i++)
    if (hf_is_open(wells, i) && group_of_stretch(pockets, i) == group) return true;
  return false;
}

static bool is_anchored(const hf_pockets *pockets, int stretch) {
  return pockets->sums[group_of_stretch(pockets, stretch)].anchors > 0;
}

static bool meets_an_anchor(const hf_pockets *pockets, const hf_wells *wells, int w) {
  for (int i = wells->first_stretch[w]; i < wells->first_stretch[w + 1]; i++)
    if (hf_is_open(wells, i) && is_anchored(pockets, i)) return true;
  return false;
}

// The imbalance moves the pressure until a well that pushes that way reaches its limit, or one held
// shut can take it up. Only the first to do so holds its pressure: all at once could cycle.
static bool hold_a_well(const hf_pockets *pockets, int group, double sense, bool imbalanced,
                        hf_wells *wells) {
  hf_well_state *first = NULL;
  double least_gap = INFINITY;
  for (int w = 0; w < pockets->space->model->well_count; w++) {
    hf_well_state *state = &wells->state[w];
    const hf_well_control *control = state->control;
    const bool by_rate = control->mode == HF_WELL_RATE;
    if (!touches(pockets, wells, w, group)) continue;
    if (!imbalanced && (by_rate || meets_an_anchor(pockets, wells, w))) continue;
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
  return true;
}

// The wells that hold a pressure, but whose kind forbids them to take up the imbalance.
static int count_one_way(const hf_pockets *pockets, int group, const hf_wells *wells) {
  int count = 0;
  for (int w = 0; w < pockets->space->model->well_count; w++) {
    const hf_well_state *state = &wells->state[w];
    count += touches(pockets, wells, w, group) && state->control->mode == HF_WELL_PRESSURE &&
             hf_well_holds_pressure(state) && state->control->kind * pockets->sums[group].net > 0;
  }
  return count;
}

static hf_status refuse(const hf_pockets *pockets, const hf_wells *wells, int group, double time) {
  const hf_model *model = pockets->space->model;
  char place[256] = "boundary";
  for (int w = model->well_count - 1; w >= 0; w--)
    if (touches(pockets, wells, w, group))
      snprintf(place, sizeof place, "wells.%s", model->wells[w].name);
  return hf_fail(
      HF_BAD_INPUT,
      "%s: at time %g s a net %.6g m3/s flows into rock that has no outlet, and the fluids "
      "are incompressible; allowed: rates that add up to 0, or a pressure at a boundary or "
      "a well of the same connected rock, whose kind, if it has one, is %s",
      place, time, pockets->sums[group].net,
      pockets->sums[group].net > 0 ? "producer" : "injector");
}

// Opens the closed stretches in a group that could take up its imbalance.
static bool open_stretches(const hf_pockets *pockets, int group, hf_wells *wells) {
  bool any = false;
  for (int i = 0; i < wells->stretch_count; i++) {
    hf_stretch *stretch = &wells->stretches[i];
    const hf_well_state *state = &wells->state[stretch->well];
    if (!stretch->to_close || !hf_well_flows(state) || !hf_is_open(wells, i) ||
        group_of_stretch(pockets, i) != group || touches(pockets, wells, stretch->well, group) ||
        state->control->kind * pockets->sums[group].net > 0)
      continue;
    stretch->to_close = false;
    any = true;
  }
  return any;
}

// Stops at the first well that it opens or holds, as that may change the groups.
static hf_status find_outlets(const hf_pockets *pockets, hf_wells *wells, double time,
                              bool *changed) {
  *changed = false;
  for (int group = 0; group < pockets->count && !*changed; group++) {
    const struct hf_pocket_sums *sums = &pockets->sums[group];
    if (pockets->parent[group] != group) continue;
    if (balances(pockets, sums)) {
      // If all its wells have shut, one of them still gives the pressure its level.
      for (int sense = 1; sense >= -1 && sums->anchors == 0 && !*changed; sense -= 2)
        *changed = hold_a_well(pockets, group, sense, false, wells);
    } else if (sums->anchors == count_one_way(pockets, group, wells)) {
      *changed = open_stretches(pockets, group, wells) ||
                 hold_a_well(pockets, group, copysign(1, sums->net), true, wells);
      if (!*changed) return refuse(pockets, wells, group, time);
    }
  }
  return HF_OK;
}

hf_status hf_pockets_balance(hf_pockets *pockets, hf_wells *wells, const double *inflow,
                             const vreal *source, double time) {
  if (!pockets->own_is_final) add_up(pockets, inflow, source);
  pockets->own_is_final = rates_are_constant(pockets->space->model);
  for (bool changed = true; changed;) {
    hf_pockets_group(pockets, wells);
    HF_TRY(find_outlets(pockets, wells, time, &changed));
  }
  for (int w = 0; w < pockets->space->model->well_count; w++) {
    const struct hf_pocket_sums *sums = &pockets->sums[pockets->parent[pockets->count + w]];
    wells->state[w].idle = sums->anchors == 1 && balances(pockets, sums);
  }
  for (int i = 0; i < wells->stretch_count; i++)
    wells->stretches[i].floats = !is_anchored(pockets, i);
  return HF_OK;
}

void hf_pockets_pin(const hf_pockets *pockets, const vreal *resting, double level,
                    hf_darcy *darcy) {
  const hf_space *space = pockets->space;
  for (int i = 0; i < pockets->root_count; i++) {
    const int cell = pockets->roots[i];
    const int pocket = pockets->of_cell[cell];
    if (hf_pockets_anchor(pockets, cell) || (pocket >= 0 && pockets->parent[pocket] != pocket))
      continue;
    const hf_tensor k = space->model->permeability[cell];
    const double leak = (k.xx + k.yy + k.zz) / space->model->fluid.water_viscosity;
    ((double *)darcy->leak)[cell] += leak;
    if (resting)
      ((double *)darcy->supply)[cell] += leak * (((const double *)resting)[cell] - level);
  }
}
