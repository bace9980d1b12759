#include "transport/newton_update.h"

#include "space/space.h"

#include <math.h>
#include <string.h>

// When wary, no value moves further in one iteration: a node by this share of the mobile range, and
// less if f is steep. Otherwise only the graph restrains a node, or a trace that a cell leads.
static const double clip = 0.15;

void hf_update_init(hf_update *update, hf_sweeps *sweeps, hf_arena *arena) {
  const hf_space *space = sweeps->water->space;
  *update = (hf_update){.sweeps = sweeps};
  HF_ALLOC(arena, update->last, hf_field_size(space));
  HF_ALLOC(arena, update->radius, space->batch_count);
  HF_ALLOC(arena, update->last_trace, space->traces.size);
  HF_ALLOC(arena, update->led, space->traces.size);
}

void hf_update_reset(hf_update *update) {
  update->wary = false;
  update->made = 0;
}

// A negative radius stands for no past, which saves clearing the last move.
void hf_update_be_wary(hf_update *update) {
  if (update->wary) return;
  const hf_space *space = update->sweeps->water->space;
  update->wary = true;
  for (int b = 0; b < space->batch_count; b++)
    update->radius[b] = vsplat(-1);
  memset(update->last_trace, 0, space->traces.size * sizeof *update->last_trace);
}

// Shortens the nodes' moves where the curves would otherwise overshoot. `surplus` gets how much
// more f changes than the linearisation foresaw.
static void follow_graph(const hf_water *water, int b, const vreal *wanted, vreal *made,
                         vreal *surplus) {
  const int nodes = hf_nodes(water->space->element);
  hf_graph graph;
  hf_graph_init(&graph, water->space, b, nodes, water->saturation + (ptrdiff_t)b * nodes);
  const hf_mix typical = hf_node_mix(water, b);
  hf_mix mix[HF_MAX_NODES];
  vreal goal[HF_MAX_NODES], reach[HF_MAX_NODES];
  for (int i = 0; i < nodes; i++) {
    mix[i] = typical;
    goal[i] = wanted[i] * hf_graph_slope(&graph, i, &typical);
    reach[i] = vabs(made[i]);
  }
  hf_line_search(&graph, mix, goal, reach, made, surplus);
  for (int i = 0; i < nodes; i++)
    surplus[i] -= graph.slope.fraction[i] * wanted[i];
}

static void mark_moved(const hf_update *update, int face) {
  const int *sides = update->sweeps->water->space->mesh->face_side[face];
  for (int i = 0; i < 2 && sides[i] >= 0; i++) {
#pragma omp atomic write
    update->sweeps->progress[sides[i] / (HF_SIDES * HF_LANES)].moved = true;
  }
}

// Where outflow ties a trace to a cell, it must pass on the water that the cell's move releases.
// Left to itself, it would cycle about the inflection of f.
static void lead_traces(const hf_update *update, int b, const vreal *shortfall,
                        const vreal *surplus, vreal *wanted, vreal limit) {
  const hf_water *water = update->sweeps->water;
  const hf_space *space = water->space;
  const hf_batch *batch = &space->batch[b];
  const hf_element e = space->element;
  hf_mix mix[HF_MAX_TRACES];
  vmask leads[HF_MAX_TRACES];
  if (!hf_trace_mixes(water, b, mix, leads)) return;
  vreal traces[HF_MAX_TRACES];
  hf_gather(e, batch, water->traces, traces);
  hf_orient(e, batch, HF_TO_CELLS, 1, traces);
  hf_orient(e, batch, HF_TO_CELLS, 1, wanted);
  hf_graph graph;
  hf_graph_init(&graph, space, b, hf_traces(e), traces);
  vreal missed[HF_MAX_TRACES], goal[HF_MAX_TRACES], reach[HF_MAX_TRACES];
  hf_to_sides(e, &space->line, shortfall, missed);
  hf_to_sides(e, &space->line, surplus, goal);
  // Below connate water a trace carries nothing, and may have to cross all of that range at once.
  if (hf_has_kinks(space) && !space->tables.capillary)
    limit = batch->rock->ceiling - batch->rock->floor;
  for (int i = 0; i < hf_traces(e); i++) {
    goal[i] += wanted[i] * hf_graph_slope(&graph, i, &mix[i]) - mix[i].s * missed[i];
    reach[i] = vselect(leads[i], limit, vsplat(0));
  }
  vreal made[HF_MAX_TRACES], gain[HF_MAX_TRACES];
  hf_line_search(&graph, mix, goal, reach, made, gain);
  hf_orient(e, batch, HF_TO_FACES, 1, made);
  for (int side = 0; side < hf_sides(e); side++)
    for (int j = 0; j < hf_points(e); j++) {
      const vreal move = made[side * hf_points(e) + j];
      for (int lane = 0; lane < batch->count && vany(move != 0); lane++) {
        if (move[lane] == 0) continue;
        update->led[(ptrdiff_t)batch->face[side][lane] * hf_points(e) + j] = move[lane];
        mark_moved(update, batch->face[side][lane]);
      }
    }
}

enum { GRADIENT, NODES, TRACES, VOLUME, NORMS };

static void measure(const hf_space *space, int b, vreal *local, double squares[NORMS]) {
  const hf_element e = space->element;
  const double *weight = space->line.weight;
  vreal gradient[3 * HF_MAX_NODES];
  hf_orient(e, &space->batch[b], HF_TO_CELLS, 1, local + hf_nodes(e));
  hf_gradient(e, &space->line, local, gradient);
  vreal sums[NORMS] = {[VOLUME] = space->volume[b]};
  for (int i = 0; i < e.dimension * hf_nodes(e); i++)
    sums[GRADIENT] += hf_node_weight(e, weight, i % hf_nodes(e)) * gradient[i] * gradient[i];
  for (int i = 0; i < hf_nodes(e); i++)
    sums[NODES] += space->volume[b] * hf_node_weight(e, weight, i) * local[i] * local[i];
  for (int i = 0; i < hf_traces(e); i++)
    sums[TRACES] += space->volume[b] * hf_point_weight(e, weight, i % hf_points(e)) /
                    (double)hf_sides(e) * local[hf_nodes(e) + i] * local[hf_nodes(e) + i];
  for (int i = 0; i < NORMS; i++)
    squares[i] += vsum(hf_live(&space->batch[b]) * sums[i]);
}

// A cell that turns back on a sizeable move halves its radius, and is damped while its moves stay
// large. Returns the factor that brings the move within the radius.
HF_INLINE vreal restrain(hf_element e, const hf_update *update, int b, const vreal *move,
                         vreal largest, vreal limit) {
  const vfloat *last = update->last + (ptrdiff_t)b * hf_nodes(e);
  vreal agreement = vsplat(0);
  for (int i = 0; i < hf_nodes(e); i++)
    agreement += (move[i] + 0.5 * vwiden(last[i])) * vwiden(last[i]);
  const double sizeable = hf_has_kinks(update->sweeps->water->space) ? 1e-5 : 0.01;
  const vreal radius = vselect(update->radius[b] < sizeable, vsplat(1), update->radius[b]);
  const vmask reversed = (update->radius[b] > 0) & (agreement < 0) & (largest > sizeable);
  update->radius[b] = vselect(reversed, vmin(radius, largest) / 2, vmin(1.5 * radius, vsplat(1)));
  vreal *damping = &update->sweeps->water->damping[b];
  *damping = vselect(reversed | (*damping > 0.05), largest / limit, vsplat(0));
  *damping *= vclamp(0.25 * largest / update->radius[b], vsplat(1), vsplat(10));
  return vmin(update->radius[b] / largest, vsplat(1));
}

HF_INLINE void move_batch(hf_element e, const hf_update *update, int b, double squares[NORMS]) {
  const hf_water *water = update->sweeps->water;
  const hf_batch *batch = &water->space->batch[b];
  hf_progress *progress = &update->sweeps->progress[b];
  const vfloat *lift = water->lift + (ptrdiff_t)b * hf_nodes(e) * (hf_traces(e) + 1);
  const vreal range = batch->rock->high - batch->rock->low;
  const vreal tight = vclamp(0.55 / batch->rock->max_fraction_slope, vsplat(0.03), clip * range);
  const vreal limit = update->wary ? tight : water->picard ? 2 * tight : range;
  vreal wanted[HF_MAX_NODES];
  vreal made[HF_MAX_LOCAL];
  hf_gather(e, batch, update->sweeps->move, made + hf_nodes(e));
  vreal largest = vsplat(0);
  for (int i = 0; i < hf_nodes(e); i++, lift += hf_traces(e) + 1) {
    wanted[i] = progress->pending ? -vwiden(lift[hf_traces(e)]) : vsplat(0);
    for (int j = 0; j < hf_traces(e); j++)
      wanted[i] -= vwiden(lift[j]) * made[hf_nodes(e) + j];
    made[i] = vclamp(wanted[i], -limit, limit);
    largest = vmax(largest, vabs(made[i]));
  }
  const vreal scale = update->wary ? restrain(e, update, b, made, largest, limit) : vsplat(1);
  for (int i = 0; i < hf_nodes(e); i++)
    made[i] *= scale;
  for (int i = hf_nodes(e); i < hf_local_size(e); i++)
    largest = vmax(largest, vabs(made[i]));
  progress->drift += (float)vlargest(largest);
  // The first iterations move most cells, and later ones mend what they miss.
  const vreal slight = hf_has_kinks(water->space) ? vsplat(0) : tight / 300;
  const vreal straight = update->made < 2 ? tight / 3 : slight;
  if (water->space->scheme.flux == HF_FLUX_PUBLISHED) {
    measure(water->space, b, made, squares);
  } else if (vany((largest > straight) | (scale < 1)) && !water->picard) {
    vreal surplus[HF_MAX_NODES];
    follow_graph(water, b, wanted, made, surplus);
    for (int i = 0; i < hf_nodes(e); i++)
      wanted[i] -= made[i];
    lead_traces(update, b, wanted, surplus, made + hf_nodes(e), limit);
  }
  for (int i = 0; i < hf_nodes(e); i++) {
    if (update->wary) update->last[(ptrdiff_t)b * hf_nodes(e) + i] = vnarrow(made[i]);
    water->saturation[(ptrdiff_t)b * hf_nodes(e) + i] += made[i];
  }
}

// Where capillarity rules, a trace's equation is nearly linear in the potential. A step in a
// table's capillary pressure makes that far from linear in s, and the trace would jump across it
// for ever.
static void follow_potential(const hf_update *update, ptrdiff_t first, ptrdiff_t end) {
  const hf_water *water = update->sweeps->water;
  double *wanted = update->sweeps->move;
  const hf_mix mix = {1e-3 * water->space->tables.rock->max_diffusion, vsplat(0), vsplat(1)};
  // A search goes on until all lanes settle. Shared traces go alone, so that both ranks agree.
  const int width = first < water->space->traces.private_size ? HF_LANES : 1;
  for (ptrdiff_t i = first; i < end; i += width) {
    const int count = end - i < width ? (int)(end - i) : width;
    vreal s = {0}, move = {0}, gain;
    for (int lane = 0; lane < count; lane++) {
      s[lane] = water->traces[i + lane];
      move[lane] = wanted[i + lane];
    }
    const vreal reach = vabs(move);
    if (!vany(reach > 1e-4)) continue;
    hf_graph graph;
    hf_graph_init(&graph, water->space, 0, 1, &s);
    const vreal goal = move * hf_graph_slope(&graph, 0, &mix);
    hf_line_search(&graph, &mix, &goal, &reach, &move, &gain);
    for (int lane = 0; lane < count; lane++)
      wanted[i + lane] = move[lane];
  }
}

// When wary, a trace that turns back goes half as far as it came. At kinks, so does one that is
// led, and the others regain their stride slowly, lest a flat piece throw them back.
HF_INLINE void move_traces(const hf_update *update, ptrdiff_t first_face, ptrdiff_t end_face) {
  const hf_space *space = update->sweeps->water->space;
  const ptrdiff_t first = first_face * hf_points(space->element);
  const ptrdiff_t end = end_face * hf_points(space->element);
  const bool kinked = hf_has_kinks(space) && space->scheme.flux != HF_FLUX_PUBLISHED;
  if (kinked && space->tables.capillary) follow_potential(update, first, end);
  for (ptrdiff_t i = first; i < end && kinked && update->wary; i++) {
    const double half = update->last_trace[i] / 2.0;
    if (update->led[i] * half < 0 && fabs(update->led[i]) > fabs(half)) update->led[i] = -half;
    double *move = &update->sweeps->move[i];
    if (*move * half > 0) *move = copysign(fmin(fabs(*move), 2.4 * fabs(half) + 1e-3), half);
  }
  double *restrict wanted = update->sweeps->move;
  double *restrict led = update->led;
  float *restrict last = update->last_trace;
  double *restrict traces = update->sweeps->water->traces;
  const bool wary = update->wary;
  for (ptrdiff_t i = first; i < end; i++) {
    double limit = clip;
    if (wary && wanted[i] * last[i] < 0 && fabsf(last[i]) > 0.001F)
      limit = fmax(fabsf(last[i]) / 2, 0.001);
    const double capped = wanted[i] < limit ? wanted[i] : limit;
    const double made = led[i] != 0 ? led[i] : capped > -limit ? capped : -limit;
    traces[i] += made;
    if (wary) last[i] = (float)made;
    wanted[i] = led[i] = 0;
  }
}

// The other rank may have led them.
static void move_shared_traces(const hf_update *update) {
  const hf_space *space = update->sweeps->water->space;
  hf_halo_add(space->halo, hf_points(space->element), update->led);
  for (ptrdiff_t i = space->traces.private_size; i < space->traces.size; i++)
    if (update->led[i] != 0) mark_moved(update, (int)(i / hf_points(space->element)));
  move_traces(update, space->mesh->private_face_count, space->mesh->face_count);
}

double hf_update_make(hf_update *update, int count, const int *batches) {
  const hf_space *space = update->sweeps->water->space;
  double squares[NORMS] = {0};
#pragma omp parallel num_threads(space->parts.count)
  {
#pragma omp for schedule(dynamic, 4 * hf_chunk(space)) reduction(+ : squares[:NORMS])
    for (int i = 0; i < count; i++)
      HF_SPECIALISE_UP_TO(2, move_batch, space->element, update, batches[i], squares);
#pragma omp for nowait
    for (int b = 0; b < space->batch_count; b++)
      if (update->sweeps->progress[b].moved)
        move_traces(update, b ? space->batch[b - 1].face_end : 0, space->batch[b].face_end);
  }
  move_shared_traces(update);
  update->made++;
  if (space->scheme.flux != HF_FLUX_PUBLISHED) return 0;
  hf_reduce(space->mesh->comm, space->profile, MPI_SUM, NORMS, squares);
  return sqrt(fmax(squares[GRADIENT], fmax(squares[NODES], squares[TRACES]) / squares[VOLUME]));
}
