// Both equations have the form
//   (c K)^-1 q + grad U(v) = 0,   storage (v - old) + div (f(v) u + q) = 0,
// with q in the Piola image of the tensor polynomials. For pressure, U = v, c is the mobility, and
// there is neither storage nor u. For saturation, U is the Kirchhoff potential and c = 1.
// Half of div (f u) is integrated by parts, and half is taken as u . grad f, for div u = 0.
#include "assembled.h"

#include "mesh/geometry.h"

#include <string.h>

typedef struct {
  double v;
  hf_sloped fraction, potential;
} state;

// A cell's unknowns are q[direction][node], v[node] and the traces. Its points are the nodes and
// traces.
typedef struct {
  const patch *patch;
  double step; // 0 for pressure
  int cell, dimension, n, points, nodes, traces, fluxes, size;
  int64_t id;
  double point[HF_MAX_POINTS], weight[HF_MAX_POINTS], least_mobility;
  double *on_side; // [trace][node]: the basis functions there
  state at[HF_MAX_LOCAL];
  double *matrix; // [size][size + 1]
} element;

static double *entry(const element *e, int row, int column) {
  return e->matrix + (ptrdiff_t)row * (e->size + 1) + column;
}

static int digit(const element *e, int node, int d) {
  return (d == 0 ? node : d == 1 ? node / e->n : node / e->n / e->n) % e->n;
}

// The product of one factor for each of the first `count` digits.
static double product(const element *e, int count, const double *const factors[3], int index) {
  double value = 1;
  for (int d = 0; d < count && d < 3; d++)
    value *= factors[d][digit(e, index, d)];
  return value;
}

static double weight_of(const element *e, int count, int index) {
  return product(e, count, (const double *[]){e->weight, e->weight, e->weight}, index);
}

static hf_mapped_point node_map(const element *e, int node) {
  const double place[3] = {e->point[digit(e, node, 0)], e->point[digit(e, node, 1)],
                           e->point[digit(e, node, 2)]};
  return hf_cell_map(&e->patch->whole, e->cell, place);
}

static hf_mapped_point trace_map(const element *e, int t) {
  return patch_side_point(e->patch, &e->patch->whole, HF_SIDES * e->cell + t / e->points,
                          t % e->points);
}

static void invert(const double matrix[3][3], double inverse[3][3]) {
  double both[3][6] = {0};
  for (int i = 0; i < 3; i++) {
    memcpy(both[i], matrix[i], sizeof matrix[i]);
    both[i][3 + i] = 1;
  }
  plain_eliminate(3, 3, 6, (double *)both);
  for (int i = 0; i < 3; i++)
    memcpy(inverse[i], both[i] + 3, sizeof inverse[i]);
}

static double mobility_at(const element *e, int node) {
  if (e->step > 0) return 1;
  const hf_fluid_point at =
      hf_fluid_at(&e->patch->model.fluid, 0, patch_saturation(node_map(e, node).x, e->id));
  return at.water_mobility.value + at.oil_mobility.value;
}

// The potential is integrated from 1/2, since only its differences matter.
static state state_of(const element *e, double v) {
  if (e->step == 0) return (state){v, {0, 0}, {v, 1}};
  enum { POINTS = 16 };
  static double point[POINTS];
  static double weight[POINTS];
  if (weight[0] == 0) hf_gauss_rule(POINTS, point, weight);
  const hf_fluid *fluid = &e->patch->model.fluid;
  double mean = 0;
  for (int q = 0; q < POINTS; q++)
    mean += weight[q] * hf_fluid_at(fluid, 0, 0.5 + point[q] * (v - 0.5)).diffusion.value;
  const hf_fluid_point at = hf_fluid_at(fluid, 0, v);
  return (state){v, at.fraction, {mean * (v - 0.5), at.diffusion.value}};
}

static void find_states(element *e) {
  const int n = e->n;
  e->least_mobility = INFINITY;
  for (int i = 0; i < e->nodes; i++) {
    e->at[i] = state_of(e, patch_saturation(node_map(e, i).x, e->id));
    e->least_mobility = fmin(e->least_mobility, mobility_at(e, i));
  }
  for (int t = 0; t < e->traces; t++) {
    const int side = t / e->points;
    double along[3][HF_MAX_POINTS];
    for (int d = 0, others = 0; d < e->dimension; d++)
      hf_lagrange_values(n, e->point,
                         d == side / 2 ? side % 2 : e->point[digit(e, t % e->points, others++)],
                         along[d]);
    for (int i = 0; i < e->nodes; i++)
      e->on_side[t * e->nodes + i] =
          product(e, e->dimension, (const double *[]){along[0], along[1], along[2]}, i);
    e->at[e->nodes + t] = state_of(e, patch_saturation(trace_map(e, t).x, -1));
  }
}

typedef struct {
  double v, fraction, potential;
} mix;

// Adds `factor` times a mix of the values at a point to an equation, with its derivatives.
static void add(const element *e, int row, double factor, int point, mix c) {
  const state *at = &e->at[point];
  *entry(e, row, e->size) +=
      factor * (c.v * at->v + c.fraction * at->fraction.value + c.potential * at->potential.value);
  const double slope =
      factor * (c.v + c.fraction * at->fraction.slope + c.potential * at->potential.slope);
  *entry(e, row, e->fluxes + point) += slope;
}

// The same for the cell's own values at a side point: the polynomials through those at its nodes.
static void add_own(const element *e, int row, double factor, int t, mix c) {
  for (int i = 0; i < e->nodes; i++)
    if (e->on_side[t * e->nodes + i] != 0) add(e, row, factor * e->on_side[t * e->nodes + i], i, c);
}

// (c K)^-1 between the flux functions of a node, which are J's columns over det J.
static void add_resistance(const element *e, int node, double volume, const hf_mapped_point *at) {
  const hf_tensor k = patch_permeability(e->patch, e->id);
  double inverse[3][3];
  invert((const double[3][3]){{k.xx, k.xy, k.xz},
                              {k.xy, k.yy, k.yz},
                              {k.xz, k.yz, k.zz > 0 ? k.zz : 1}},
         inverse);
  const double scale = volume / (mobility_at(e, node) * at->determinant * at->determinant);
  for (int a = 0; a < e->dimension; a++)
    for (int b = 0; b < e->dimension; b++)
      for (int i = 0; i < 9; i++)
        *entry(e, a * e->nodes + node, b * e->nodes + node) +=
            scale * at->jacobian[i / 3][a] * inverse[i / 3][i % 3] * at->jacobian[i % 3][b];
}

static void integrate_at_node(const element *e, int node) {
  const int n = e->n;
  const hf_mapped_point at = node_map(e, node);
  const double weight = weight_of(e, e->dimension, node);
  const double volume = weight * at.determinant;
  add_resistance(e, node, volume, &at);
  double u[3] = {0};
  if (e->step > 0) {
    const double storage = volume * patch_porosity(e->id) / e->step;
    add(e, e->fluxes + node, storage, node, (mix){.v = 1});
    *entry(e, e->fluxes + node, e->size) -= storage * patch_old_saturation(at.x, e->id);
    patch_velocity(at.x, u);
  }
  double value[3][HF_MAX_POINTS];
  double slope[3][HF_MAX_POINTS];
  for (int d = 0; d < e->dimension; d++) {
    hf_lagrange_values(n, e->point, e->point[digit(e, node, d)], value[d]);
    hf_lagrange_slopes(n, e->point, e->point[digit(e, node, d)], slope[d]);
  }
  double inverse[3][3];
  invert(at.jacobian, inverse);
  for (int i = 0; i < e->nodes; i++) {
    double by[3];
    double carried = 0;
    for (int d = 0; d < e->dimension; d++) {
      const double *factors[3] = {value[0], value[1], value[2]};
      factors[d] = slope[d];
      by[d] = product(e, e->dimension, factors, i);
      carried +=
          volume * by[d] * (inverse[d][0] * u[0] + inverse[d][1] * u[1] + inverse[d][2] * u[2]);
    }
    add(e, e->fluxes + i, -carried / 2, node, (mix){.fraction = 1});
    add(e, e->fluxes + node, carried / 2, i, (mix){.fraction = 1});
    for (int d = 0; d < e->dimension; d++) {
      add(e, d * e->nodes + i, -weight * by[d], node, (mix){.potential = 1});
      *entry(e, e->fluxes + i, d * e->nodes + node) -= weight * by[d];
    }
  }
}

// The numerical flux through a side point, apart from q: a mix inside and a mix of the trace.
typedef struct {
  mix own, trace;
  double carried; // on an open boundary, the flux must equal this times f of the trace
  double outflow;
} side_flux;

static side_flux flux_at(const element *e, int t) {
  const hf_mesh *mesh = &e->patch->whole;
  const int side = t / e->points;
  const hf_mapped_point at = trace_map(e, t);
  double inverse[3][3];
  invert(at.jacobian, inverse);
  const double *rising = inverse[side / 2];
  const double steepness = hypot(hypot(rising[0], rising[1]), rising[2]);
  const double sense = (side % 2 ? 1 : -1) / steepness;
  const double normal[3] = {sense * rising[0], sense * rising[1], sense * rising[2]};
  const double weight = weight_of(e, e->dimension - 1, t % e->points);
  const double area = weight * at.determinant * steepness;
  const double penalty = area * e->least_mobility *
                         hf_tensor_form(patch_permeability(e->patch, e->id), normal, normal) /
                         ((mesh->upper[0] - mesh->lower[0]) / 10);
  if (e->step == 0) return (side_flux){{.potential = penalty}, {.potential = -penalty}, 0, 0};

  double u[3];
  patch_velocity(at.x, u);
  const double w = area * (u[0] * normal[0] + u[1] * normal[1] + u[2] * normal[2]);
  const bool given = at.x[0] < 1e-9;
  const bool open = !given && mesh->face_side[mesh->cell_face[e->cell][side]][1] < 0;
  const double tau =
      (given  ? 0
       : open ? fabs(w)
              : 1e-3 * fmax(w, 0)) +
      0.07 * e->patch->space.tables.rock->max_diffusion[0] * penalty +
      1e-8 * weight * patch_porosity(e->id) * hf_cell_volume(mesh, e->cell, NULL) / e->step;
  return (side_flux){{tau, fmax(w, 0), penalty}, {-tau, fmin(w, 0), -penalty}, open ? w : 0, w};
}

static void integrate_at_side_point(const element *e, int t) {
  const int side = t / e->points;
  const int trace = e->nodes + t;
  const int first_flux = side / 2 * e->nodes;
  const double outward = (side % 2 ? 1 : -1) * weight_of(e, e->dimension - 1, t % e->points);
  const side_flux flux = flux_at(e, t);
  // The flux enters each node's equation, and with the opposite sign the trace's own.
  for (int i = 0; i <= e->nodes; i++) {
    const int row = e->fluxes + (i < e->nodes ? i : trace);
    const double test = i < e->nodes ? e->on_side[t * e->nodes + i] : -1;
    add_own(e, row, test, t, flux.own);
    add(e, row, test, trace, flux.trace);
    for (int j = 0; j < e->nodes; j++)
      *entry(e, row, first_flux + j) += test * outward * e->on_side[t * e->nodes + j];
    if (i == e->nodes) continue;
    add(e, first_flux + i, test * outward, trace, (mix){.potential = 1});
    add_own(e, row, -test * flux.outflow / 2, t, (mix){.fraction = 1});
  }
  add(e, e->fluxes + trace, flux.carried, trace, (mix){.fraction = 1});
}

// The unknown at x, or the number of those known so far.
static int find_place(const assembled *system, int known, const double x[3]) {
  int i = 0;
  while (i < known && fabs(system->place[i][0] - x[0]) + fabs(system->place[i][1] - x[1]) +
                              fabs(system->place[i][2] - x[2]) >
                          1e-9)
    i++;
  return i;
}

static void scatter(const element *e, assembled *system, int *known) {
  int index[HF_MAX_TRACES + 1];
  const int traces = e->traces;
  for (int t = 0; t < traces; t++) {
    const hf_mapped_point at = trace_map(e, t);
    index[t] = find_place(system, *known, at.x);
    assert_true(index[t] < system->size);
    *known += index[t] == *known;
    memcpy(system->place[index[t]], at.x, sizeof at.x);
  }
  index[traces] = system->size;
  for (int row = 0; row < traces; row++)
    for (int column = 0; column <= traces; column++)
      system->matrix[index[row] * (system->size + 1) + index[column]] +=
          *entry(e, e->fluxes + e->nodes + row, e->fluxes + e->nodes + column);
}

static assembled assemble(patch *p, double step) {
  const int n = p->plan.degree + 1;
  const int dimension = p->whole.dimension;
  const int points = dimension == 2 ? n : n * n;
  assembled system = {.size = p->whole.face_count * points};
  system.place = (double(*)[3])numbers(&p->arena, 3 * system.size);
  system.matrix = numbers(&p->arena, system.size * (system.size + 1));
  element e = {p, step, .dimension = dimension, n, points, n * points, 2 * dimension * points};
  e.fluxes = dimension * e.nodes;
  e.size = e.fluxes + e.nodes + e.traces;
  e.on_side = numbers(&p->arena, e.traces * e.nodes);
  hf_gauss_rule(n, e.point, e.weight);
  int known = 0;
  for (e.cell = 0; e.cell < p->whole.cell_count; e.cell++) {
    hf_arena arena = {0};
    e.matrix = numbers(&arena, e.size * (e.size + 1));
    e.id = p->whole.cell_id[e.cell];
    find_states(&e);
    for (int node = 0; node < e.nodes; node++)
      integrate_at_node(&e, node);
    for (int t = 0; t < e.traces; t++)
      integrate_at_side_point(&e, t);
    plain_eliminate(e.fluxes + e.nodes, e.size, e.size + 1, e.matrix);
    scatter(&e, &system, &known);
    hf_arena_free(&arena);
  }
  return system;
}

assembled assemble_pressure(patch *p) {
  return assemble(p, 0);
}

assembled assemble_saturation(patch *p, double step) {
  return assemble(p, step);
}

double *assembled_times(patch *p, const assembled *system, patch_field *field) {
  double *in = numbers(&p->arena, system->size + 1);
  in[system->size] = !field;
  for (int j = 0; j < system->size && field; j++)
    in[j] = field(system->place[j], -1);
  double *out = numbers(&p->arena, p->space.traces.size);
  for (ptrdiff_t i = 0; i < p->space.traces.size; i++) {
    double x[3];
    patch_trace_place(p, i, x);
    const int row = find_place(system, system->size, x);
    assert_true(row < system->size);
    for (int j = 0; j <= system->size; j++)
      out[i] += system->matrix[row * (system->size + 1) + j] * in[j];
  }
  return out;
}
