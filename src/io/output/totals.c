#include "io/output/totals.h"

#include <math.h>
#include <string.h>

typedef struct {
  void (*visit)(const hf_total *total, void *context);
  void *context;
  bool compressible;
} visitor;

static double share(double part, double whole) {
  return whole > 0 ? part / whole : 0;
}

// Over the boundaries, wells and sources through which fluid leaves.
static double water_cut(const hf_model *model, const hf_totals *totals) {
  double water = 0, fluid = 0;
  for (int i = 0; i < hf_port_count(model); i++) {
    const hf_port *port = &totals->ports[i];
    if (port->fluid_rate >= 0) continue;
    water += fmax(0, -port->water_rate);
    fluid += fmax(0, -port->water_rate) + fmax(0, port->water_rate - port->fluid_rate);
  }
  return share(water, fluid);
}

static double recovery(visitor to, const hf_totals *t) {
  return to.compressible ? share(t->initial_oil - t->surface[HF_OIL], t->initial_oil)
                         : share(t->water_gained, t->pore_volume - t->initial_water);
}

static void visit_stock(visitor to, const hf_totals *t) {
  const hf_total list[] = {
      {NULL, NULL, "oil_balance", t->oil_balance, false},
      {NULL, NULL, "mean_pressure", t->mean_pressure, true},
      {NULL, NULL, "surface_oil", t->surface[HF_OIL], true},
      {NULL, NULL, "surface_water", t->surface[HF_WATER], true},
  };
  for (size_t i = 0; i < sizeof list / sizeof *list; i++)
    to.visit(&list[i], to.context);
}

static void visit_run(visitor to, const hf_problem *problem, const hf_totals *t) {
  const hf_total list[] = {
      {NULL, NULL, "time", t->time, true},
      {NULL, NULL, "step_length", t->last_step, true},
      {NULL, NULL, "steps", (double)t->steps, false},
      {NULL, NULL, "failed_steps", (double)t->failed_steps, false},
      {NULL, NULL, "rejected_steps", (double)t->rejected_steps, false},
      {NULL, NULL, problem->mesh.dimension == 2 ? "area" : "volume", t->volume, false},
      {NULL, NULL, "pore_volume", t->pore_volume, false},
      {NULL, NULL, "initial_water", t->initial_water, false},
      {NULL, NULL, "water_gained", t->water_gained, true},
      {NULL, NULL, "water_balance", t->water_balance, false},
      {NULL, NULL, "recovery", recovery(to, t), true},
      {NULL, NULL, "water_cut", water_cut(&problem->model, t), true},
      {"saturation", NULL, "min", t->min_saturation, false},
      {"saturation", NULL, "max", t->max_saturation, false},
      {"iterations", NULL, "pressure_solves", (double)t->pressure_solves, false},
      {"iterations", NULL, "pressure", (double)t->pressure_iterations, false},
      {"iterations", NULL, "newton", (double)t->newton_iterations, false},
      {"iterations", NULL, "transport", (double)t->transport_iterations, false},
  };
  for (size_t i = 0; i < sizeof list / sizeof *list; i++)
    to.visit(&list[i], to.context);
}

static void visit_port(visitor to, const char *group, const char *name, const hf_port *port) {
  const hf_total list[] = {
      {group, name, "fluid_in", port->fluid_in, true},
      {group, name, "water_in", port->water_in, true},
      {group, name, "fluid_rate", port->fluid_rate, true},
      {group, name, "water_rate", port->water_rate, true},
      {group, name, "surface_oil_in", port->surface_in[HF_OIL], true},
      {group, name, "surface_water_in", port->surface_in[HF_WATER], true},
      {group, name, "surface_oil_rate", port->surface_rate[HF_OIL], true},
      {group, name, "surface_water_rate", port->surface_rate[HF_WATER], true},
  };
  for (size_t i = 0; i < sizeof list / sizeof *list / (to.compressible ? 1 : 2); i++)
    to.visit(&list[i], to.context);
}

static void visit_well(visitor to, const char *name, const hf_port *port) {
  visit_port(to, "wells", name, port);
  const double cut = share(-port->water_rate, -port->fluid_rate);
  to.visit(&(hf_total){"wells", name, "water_cut", cut, true}, to.context);
  to.visit(&(hf_total){"wells", name, "pressure", port->pressure, true}, to.context);
}

void hf_totals_visit(const hf_problem *problem, const hf_totals *totals,
                     void (*visit)(const hf_total *total, void *context), void *context) {
  const visitor to = {visit, context, problem->model.fluid.compressible != NULL};
  const hf_model *model = &problem->model;
  visit_run(to, problem, totals);
  if (to.compressible) visit_stock(to, totals);
  for (int i = 0; i < model->boundary_count; i++)
    visit_port(to, "boundaries", model->boundaries[i].name, &totals->boundaries[i]);
  for (int i = 0; i < model->well_count; i++)
    visit_well(to, model->wells[i].name, &totals->wells[i]);
  if (model->fluid_source.given || model->water_source.given)
    visit_port(to, "sources", NULL, totals->sources);
}

typedef struct {
  const char *key;
  double value;
} search;

static void match(const hf_total *total, void *context) {
  search *wanted = context;
  const char *rest = wanted->key;
  const char *parents[] = {total->group, total->port};
  for (int i = 0; i < 2 && parents[i]; i++) {
    const size_t length = strlen(parents[i]);
    if (strncmp(rest, parents[i], length) != 0 || rest[length] != '.') return;
    rest += length + 1;
  }
  if (strcmp(rest, total->name) == 0) wanted->value = total->value;
}

double hf_totals_find(const hf_problem *problem, const hf_totals *totals, const char *key) {
  search wanted = {key, NAN};
  hf_totals_visit(problem, totals, match, &wanted);
  return wanted.value;
}
