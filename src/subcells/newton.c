#include "subcells/newton.h"

#include "subcells/active.h"
#include "subcells/flux.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { CHUNK = 512 }; // the groups that a thread takes

void hf_newton_init(hf_newton *newton, hf_subcell_water *water, hf_arena *arena) {
  const hf_network *network = &water->network;
  *newton = (hf_newton){.water = water};
  hf_room *room = network->space->transport_room;
  const int padded = hf_padded_count(network);
  HF_LODGE(room, arena, newton->old, padded);
  HF_LODGE(room, arena, newton->supply, padded);
  HF_LODGE(room, arena, newton->drain, padded);
  if (network->space->model->fluid.rock_type_count > 1) {
    HF_LODGE(room, arena, newton->sealed, padded);
    HF_LODGE(room, arena, newton->knee, padded);
  }
  HF_LODGE(room, arena, newton->scale, padded);
  HF_LODGE(room, arena, newton->flux, network->group_count);
  HF_LODGE(room, arena, newton->slope, 2 * (size_t)HF_LANES * network->group_count);
  HF_LODGE(room, arena, newton->residual, padded);
  HF_LODGE(room, arena, newton->own_slope, padded);
  HF_LODGE(room, arena, newton->error, padded);
  HF_ALLOC(arena, newton->reach, network->count);
  HF_LODGE(room, arena, newton->last_move, network->count);
  HF_LODGE(room, arena, newton->streak, network->count);
  HF_LODGE(room, arena, newton->radius, network->count);
  HF_ALLOC(arena, newton->stale_group, network->group_count);
  HF_ALLOC(arena, newton->stale_pack, hf_run_count(padded) * HF_RUN / HF_LANES);
  HF_ALLOC(arena, newton->run_error, hf_run_count(network->count));
  HF_ALLOC(arena, newton->reached_run, hf_run_count(network->count));
  HF_LODGE(room, arena, newton->stack, network->count);
  hf_linear_init(&newton->linear, network, arena);
}

static void mark_ends(hf_newton *newton, int group) {
  const int *ends = newton->water->network.end + 2 * (ptrdiff_t)HF_LANES * group;
  uint8_t *stale = newton->stale_pack;
  for (int i = 0; i < 2 * HF_LANES; i++) {
#pragma omp atomic write
    stale[(unsigned)ends[i] / HF_LANES] = true;
  }
}

// Whether any of HF_RUN / HF_LANES flags is set.
HF_INLINE bool any_stale(const uint8_t *flags) {
  return memcmp(flags, (const uint8_t[HF_RUN / HF_LANES]){0}, HF_RUN / HF_LANES) != 0;
}

static void evaluate_groups(hf_newton *newton, int first, int end) {
  int groups[HF_FLUX_GROUPS + 1];
  for (int group = first; group < end;) {
    int count = 0;
    for (; group < end && count < HF_FLUX_GROUPS; group++) {
      groups[count] = group;
      count += newton->stale_group[group];
    }
    hf_find_water_fluxes(newton->water, count, groups, newton->flux, newton->slope);
    for (int i = 0; i < count; i++) {
      newton->stale_group[groups[i]] = false;
      mark_ends(newton, groups[i]);
    }
  }
}

HF_INLINE double turnover_of(const hf_newton *newton, int link) {
  return fabs(HF_OF_LINK(newton->flux, link)) + fabsf(newton->slope[link]) +
         fabsf(newton->slope[link ^ 1]);
}

// The part of a subcell's error that round-off cannot explain.
static float true_error(const hf_newton *newton, int p) {
  const hf_network *network = &newton->water->network;
  double turnover = newton->own_slope[p];
  HF_FOR_SIDES (network->link_count, side)
    turnover += turnover_of(newton, hf_links_of(network, p)[side]);
  HF_FOR_FAULT_LINKS (network, p, link)
    turnover += turnover_of(newton, link);
  const double error = (fabs(newton->residual[p]) - 16 * DBL_EPSILON * turnover) * newton->scale[p];
  return error < FLT_MAX ? (float)(error > 0 ? error : 0) : INFINITY;
}

HF_INLINE void evaluate_pack(int link_count, hf_newton *newton, int pack) {
  const hf_subcell_water *water = newton->water;
  const hf_network *network = &water->network;
  const dual fraction = hf_pack_fraction(water, pack);
  const vreal storage = ((vreal *)network->pores)[pack] / water->step;
  const vreal drain = ((vreal *)newton->drain)[pack];
  vreal residual = storage * (((vreal *)water->saturation)[pack] - ((vreal *)newton->old)[pack]) -
                   ((vreal *)newton->supply)[pack] + drain * fraction.value +
                   hf_pack_outflow(link_count, network, newton->flux, pack);
  vreal slope = storage + drain * fraction.by[0];
  if (newton->sealed) {
    const vreal sealed = ((vreal *)newton->sealed)[pack];
    const vreal knee = ((vreal *)newton->knee)[pack];
    const vmask failing = (sealed > 0) & (fraction.value < knee);
    residual += vselect(failing, sealed * fraction.value / knee, sealed);
    slope += vselect(failing, sealed * fraction.by[0] / knee, vsplat(0));
  }
  ((vreal *)newton->residual)[pack] = residual;
  ((vreal *)newton->own_slope)[pack] = slope;
  const vreal error = vabs(residual) * vwiden(((vfloat *)newton->scale)[pack]);
  ((vfloat *)newton->error)[pack] = vnarrow(vmin(error, vsplat(INFINITY)));
  newton->stale_pack[pack] = false;
}

// Round-off is looked at only where it would keep the errors above the tolerance.
HF_INLINE void evaluate_run(int link_count, hf_newton *newton, int run, double tolerance) {
  const int end = hf_run_end(&newton->water->network, run);
  for (int pack = run * HF_RUN / HF_LANES; pack * HF_LANES < end; pack++)
    if (newton->stale_pack[pack]) evaluate_pack(link_count, newton, pack);
  float worst = 0;
  for (int p = run * HF_RUN; p < end; p++) {
    if (newton->error[p] > tolerance) newton->error[p] = true_error(newton, p);
    worst = newton->error[p] > worst ? newton->error[p] : worst;
  }
  newton->run_error[run] = worst;
}

// Returns the largest error on any rank.
static double evaluate(hf_newton *newton, double tolerance) {
  const hf_network *network = &newton->water->network;
  const hf_space *space = network->space;
  float worst = 0;
#pragma omp parallel num_threads(space->parts.count)
  {
#pragma omp for schedule(static, 1)
    for (int first = 0; first < network->group_count; first += CHUNK)
      evaluate_groups(newton, first,
                      first + CHUNK < network->group_count ? first + CHUNK : network->group_count);
#pragma omp for schedule(static, 16) reduction(max : worst)
    for (int run = 0; run < hf_run_count(network->count); run++) {
      if (any_stale(newton->stale_pack + run * HF_RUN / HF_LANES))
        HF_WITH_LINK_COUNT(evaluate_run, network, newton, run, tolerance);
      worst = newton->run_error[run] > worst ? newton->run_error[run] : worst;
    }
  }
  double error = worst;
  hf_reduce(space->mesh->comm, space->profile, MPI_MAX, 1, &error);
  return error;
}

static double evaluate_all(hf_newton *newton) {
  const hf_network *network = &newton->water->network;
  memset(newton->stale_group, true, network->group_count);
  return evaluate(newton, INFINITY);
}

double hf_newton_imbalance(hf_newton *newton) {
  const hf_network *network = &newton->water->network;
  evaluate_all(newton);
  double sum = 0;
  for (int p = 0; p < network->count; p++)
    sum += fabs(newton->residual[p]);
  hf_reduce(network->space->mesh->comm, network->space->profile, MPI_SUM, 1, &sum);
  return sum;
}

static void mark_stale(hf_newton *newton, unsigned link) {
#pragma omp atomic write
  newton->stale_group[link / 2 / HF_LANES] = true;
}

// The fluxes are S-shaped and have kinks, across which plain Newton would jump back and forth. So
// each subcell has a trust radius, which shrinks when it turns back and slowly grows again.
static void move_subcell(hf_newton *newton, int p, double wanted) {
  hf_subcell_water *water = newton->water;
  const hf_network *network = &water->network;
  const hf_rock_lanes *rock = hf_rock_of(water, p);
  const double before = water->saturation[p];
  const double last = newton->last_move[p];
  const double widest = 0.2 * (rock->high[0] - rock->low[0]);
  double limit = last == 0 ? widest : newton->radius[p];
  const bool turns = wanted * last < -0.3 * last * last;
  const bool held_back = !turns && last != 0 && fabs(wanted) > limit;
  newton->streak[p] = held_back ? newton->streak[p] + 1 : 0;
  if (turns) limit = fmax(fabs(last), limit / 4) / 2;
  if (held_back) limit = fmin((newton->streak[p] > 2 ? 3 : 1.3) * limit, widest);
  newton->radius[p] = (float)limit;
  double s = before + (wanted > limit ? limit : wanted < -limit ? -limit : wanted);
  // Only a source of water can take the solution beyond what the rock holds.
  if (!water->network.space->model->water_source.given) {
    if (s < rock->floor[0]) s = fmax(s, fmin(rock->floor[0], newton->old[p]));
    if (s > rock->ceiling[0]) s = fmin(s, fmax(rock->ceiling[0], newton->old[p]));
  }
  if (s != before) newton->last_move[p] = (float)(s - before);
  water->saturation[p] = s;
  HF_FOR_SIDES (network->link_count, side)
    mark_stale(newton, hf_links_of(network, p)[side]);
  HF_FOR_FAULT_LINKS (network, p, link)
    mark_stale(newton, link);
}

static void move(hf_newton *newton) {
  hf_subcell_water *water = newton->water;
  const hf_network *network = &water->network;
  const hf_linear *linear = &newton->linear;
#pragma omp parallel for num_threads(network->space->parts.count) if (linear->count > 512)
  for (int r = 0; r < linear->count; r++)
    move_subcell(newton, linear->subcell[r], linear->move[r]);
  hf_fetch_ghosts(network, water->saturation);
  for (int i = 0; i < network->remote_count; i++)
    mark_stale(newton, network->shared_link[i]);
}

hf_status hf_newton_solve(hf_newton *newton) {
  // A front that meets dry rock gains a subcell an iteration, but such iterations cost little.
  enum { MAX_ITERATIONS = 200 };
  const hf_network *network = &newton->water->network;
  hf_profile *profile = network->space->profile;
  memset(newton->last_move, 0, network->count * sizeof *newton->last_move);
  double error = evaluate_all(newton);
  // A step that changes little must still get that change right.
  const double tolerance = network->space->scheme.newton_tolerance * fmin(fmax(error, 1e-3), 1);
  const hf_linearisation system = {newton->residual, newton->own_slope, newton->slope,
                                   newton->scale};
  int iteration = 0;
  for (; error > tolerance && isfinite(error) && iteration < MAX_ITERATIONS; iteration++) {
    hf_profile_enter(profile, HF_PHASE_TRANSPORT_SOLVE);
    // The set widens with the iterations, lest errors be pushed back and forth across its edge. But
    // small errors are mended only once, as they lie scattered and would each cost their
    // neighbours.
    const double floor = tolerance / (5 + iteration * iteration / 4.0);
    hf_choose_rows(newton, iteration == 0 ? floor : 0.7 * tolerance, floor);
    HF_TRY(
        hf_linear_solve(&newton->linear, &system, fmin(fmax(0.3 * tolerance / error, 3e-3), 0.1)));
    hf_profile_enter(profile, HF_PHASE_TRANSPORT_LOCAL);
    move(newton);
    error = evaluate(newton, tolerance);
    newton->effort.newton++;
    newton->effort.linear += newton->linear.iterations;
  }
  if (error <= tolerance) return HF_OK;
  return hf_fail(HF_FAILED,
                 "Newton's method left an error of %.3g in the saturation after %d iterations",
                 error, iteration);
}
