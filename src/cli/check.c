// `hdgflow check`: reads a case as `run` would, and describes it.
#include "cli/cli.h"
#include "io/number.h"
#include "mesh/geometry.h"
#include "sim/footprint.h"

#include <math.h>
#include <string.h>

static const double millidarcy = 9.869232667160130e-16, day = 86400, bar = 1e5;

enum { XX, YY, ZZ, XY, XZ, YZ, POROSITY, SATURATION, PROPERTY_COUNT };

typedef struct {
  double min[PROPERTY_COUNT], max[PROPERTY_COUNT];
  double integral[PROPERTY_COUNT], volume; // in 2D, per metre of thickness
  int anisotropic;
} rock_summary;

static rock_summary summarise_rock(const hf_problem *problem) {
  const hf_model *model = &problem->model;
  rock_summary rock = {0};
  for (int p = 0; p < PROPERTY_COUNT; p++) {
    rock.min[p] = INFINITY;
    rock.max[p] = -INFINITY;
  }
  for (int cell = 0; cell < problem->mesh.cell_count; cell++) {
    const hf_tensor *k = &model->permeability[cell];
    const double values[] = {k->xx / millidarcy,    k->yy / millidarcy,
                             k->zz / millidarcy,    k->xy / millidarcy,
                             k->xz / millidarcy,    k->yz / millidarcy,
                             model->porosity[cell], model->initial_saturation[cell]};
    const double volume = hf_cell_volume(&problem->mesh, cell, NULL);
    rock.volume += volume;
    rock.anisotropic |= k->xx != k->yy || k->xy != 0;
    if (problem->mesh.dimension == 3)
      rock.anisotropic |= k->xx != k->zz || k->xz != 0 || k->yz != 0;
    for (int p = 0; p < PROPERTY_COUNT; p++) {
      rock.min[p] = fmin(rock.min[p], values[p]);
      rock.max[p] = fmax(rock.max[p], values[p]);
      rock.integral[p] += volume * values[p];
    }
  }
  MPI_Comm comm = problem->mesh.comm;
  MPI_Allreduce(MPI_IN_PLACE, rock.min, PROPERTY_COUNT, MPI_DOUBLE, MPI_MIN, comm);
  MPI_Allreduce(MPI_IN_PLACE, rock.max, PROPERTY_COUNT, MPI_DOUBLE, MPI_MAX, comm);
  MPI_Allreduce(MPI_IN_PLACE, rock.integral, PROPERTY_COUNT, MPI_DOUBLE, MPI_SUM, comm);
  MPI_Allreduce(MPI_IN_PLACE, &rock.volume, 1, MPI_DOUBLE, MPI_SUM, comm);
  MPI_Allreduce(MPI_IN_PLACE, &rock.anisotropic, 1, MPI_INT, MPI_MAX, comm);
  return rock;
}

static void print_mesh(const hf_problem *problem, const rock_summary *rock, hf_mesh_traits traits) {
  const hf_mesh *mesh = &problem->mesh;
  const double thickness = problem->model.thickness;
  const int degree = problem->scheme.degree;
  const double cells = (double)mesh->global_cell_count;
  const double bytes_per_cell = hf_bytes_per_cell(traits, &problem->scheme, &problem->model.fluid);
  // Each rank has its libraries, and large arrays fill their last huge page only in part.
  const double mib = ldexp(cells * bytes_per_cell, -20);
  const double overhead = 16 * mesh->ranks + fmin(22 * mesh->ranks, mib / 2);
  printf("Mesh\n");
  printf("  cells            %.0f%s, at degree %d\n", cells,
         mesh->shape_order > 1 ? ", curved" : "", degree);
  printf("  extent           x %.10g to %.10g m, y %.10g to %.10g m, ", mesh->lower[0],
         mesh->upper[0], mesh->lower[1], mesh->upper[1]);
  if (mesh->dimension == 2)
    printf("%g m thick\n  area             %.10g m2\n", thickness, rock->volume);
  else
    printf("z %.10g to %.10g m\n  volume           %.10g m3\n", mesh->lower[2], mesh->upper[2],
           rock->volume);
  printf("  pore volume      %.10g m3\n", rock->integral[POROSITY] * thickness);
  printf("  memory           about %.0f MiB over all ranks\n", ceil(mib + overhead));
  if (mesh->ranks > 1 || problem->reading_bytes > cells * bytes_per_cell)
    printf("                   before that, %.0f MiB on the first rank to read the case\n",
           ceil(ldexp(problem->reading_bytes, -20) + 16));
}

static void print_rock(int dimension, const hf_model *model, const rock_summary *rock) {
  static const char *const names[] = {"permeability xx", "permeability yy", "permeability zz",
                                      "permeability xy", "permeability xz", "permeability yz",
                                      "porosity",        "saturation"};
  printf("Rock, as sampled\n");
  for (int p = 0; p < PROPERTY_COUNT; p++) {
    if (!rock->anisotropic && p >= YY && p <= YZ) continue;
    if (dimension == 2 && (p == ZZ || p == XZ || p == YZ)) continue;
    if (p == SATURATION && model->equilibrium.given) continue;
    printf("  %-16s ", p == XX && !rock->anisotropic ? "permeability" : names[p]);
    if (rock->min[p] == rock->max[p])
      printf("%.7g", rock->min[p]);
    else
      printf("min %.7g, max %.7g, mean %.7g", rock->min[p], rock->max[p],
             rock->integral[p] / rock->volume);
    printf("%s\n", p < POROSITY ? " mD" : "");
  }
  if (!model->equilibrium.given) return;
  printf("  saturation       in equilibrium, with the contact at a height of %.10g m",
         model->equilibrium.contact);
  if (!isnan(model->equilibrium.pressure))
    printf(" and %g bar there", model->equilibrium.pressure / bar);
  printf("\n");
}

static void print_sources(const hf_problem *problem) {
  if (problem->source_count > 0) printf("Data files\n");
  for (int i = 0; i < problem->source_count; i++) {
    for (const char *line = problem->sources[i]; *line; line += *line == '\n') {
      const int length = (int)strcspn(line, "\n");
      printf("%s%.*s\n", line == problem->sources[i] ? "  " : "    ", length, line);
      line += length;
    }
  }
}

static void print_fluid(int dimension, const hf_fluid *fluid) {
  printf("Fluid\n");
  printf("  viscosity        water %g cP, oil %g cP\n", 1e3 * fluid->water_viscosity,
         1e3 * fluid->oil_viscosity);
  const hf_compressibility *law = fluid->compressible;
  if (law)
    printf("  volume factor    water %g, oil %g; all at the initial %g bar\n",
           1 / hf_shrinkage_at(&law->fluid[HF_WATER], law->typical_pressure).value,
           1 / hf_shrinkage_at(&law->fluid[HF_OIL], law->typical_pressure).value,
           law->typical_pressure / bar);
  if (hf_gravity(fluid) > 0)
    printf("  gravity          %s m/s2 on water of %g and oil of %g kg/m3\n",
           hf_show_point(dimension, fluid->gravity).text, fluid->water_density, fluid->oil_density);
  for (int type = 0; type < fluid->rock_type_count; type++) {
    const hf_curves *curves = &fluid->curves[type];
    printf("  rock type %-6d ", type);
    if (curves->kind == HF_BROOKS_COREY)
      printf("Brooks-Corey, lambda %g, entry pressure %g Pa", curves->lambda,
             curves->entry_pressure);
    else if (curves->kind == HF_COREY)
      printf("Corey, exponents %g and %g", curves->water_exponent, curves->oil_exponent);
    else
      printf("a table of %d rows, Pc %g to %g Pa, %s", curves->row_count,
             curves->rows[0].capillary_pressure,
             curves->rows[curves->row_count - 1].capillary_pressure,
             curves->cubic ? "cubic" : "linear");
    double range[2];
    hf_curves_mobile_range(curves, range);
    printf("; both fluids flow from s = %g to %g\n", range[0], range[1]);
  }
}

static void print_boundaries(const hf_model *model) {
  printf("Boundaries\n");
  for (int i = 0; i < model->boundary_count; i++) {
    const hf_boundary *boundary = &model->boundaries[i];
    printf("  %-16s ", boundary->name);
    if (boundary->pressure.given)
      printf("pressure %g bar", boundary->pressure.value / bar);
    else
      printf("%s %g m/day", boundary->pumped ? "inject water at" : "inflow",
             boundary->inflow.value * day);
    if (boundary->has_datum) printf(" at a height of %.10g m", boundary->datum);
    if (boundary->saturation.given) printf(", saturation %g", boundary->saturation.value);
    printf("\n");
  }
  printf("  %-16s closed\n", model->boundary_count ? "the rest" : "all");
}

static void print_place(const hf_well *well) {
  if (!well->path) {
    printf("at %s m, ", hf_show_point(2, well->at).text);
    return;
  }
  printf("from %s to %s m", hf_show_point(3, well->path[0]).text,
         hf_show_point(3, well->path[well->point_count - 1]).text);
  if (well->legs)
    printf(" in %d segments", well->legs[well->point_count - 2].segment + 1);
  else if (well->point_count > 2)
    printf(" in %d straight parts", well->point_count - 1);
  if (well->has_datum) printf(", datum %.10g m", well->datum);
  printf(", ");
}

static void print_wells(const hf_model *model) {
  if (model->well_count > 0) printf("Wells\n");
  for (int i = 0; i < model->well_count; i++) {
    const hf_well *well = &model->wells[i];
    const hf_well_control *first = well->controls;
    printf("  %-16s ", well->name);
    print_place(well);
    printf("radius %g m, skin %g, ", well->radius, well->skin);
    if (first->kind != HF_EITHER_WAY)
      printf("%s, ", first->kind == HF_PRODUCER ? "producer" : "injector");
    if (first->mode == HF_WELL_PRESSURE)
      printf("pressure %g bar", first->target / bar);
    else
      printf("rate %g m3/day%s", first->target * day,
             hf_has_surface_limits(first) ? " at the surface" : "");
    if (!isnan(first->pressure_limit)) printf(" within %g bar", first->pressure_limit / bar);
    if (well->control_count > 1) printf(", the first of %d controls", well->control_count);
    printf("\n");
  }
}

static void print_duration(const char *label, double seconds) {
  const bool in_days = seconds >= day / 10;
  printf("  %-16s %g %s\n", label, in_days ? seconds / day : seconds, in_days ? "day" : "s");
}

static void print_time(const hf_timing *timing) {
  printf("Time, by %s%s\n", timing->stepper == HF_EULER ? "backward Euler" : "SDIRK2",
         timing->step > 0 ? "" : " with adaptive steps");
  print_duration("end", timing->end);
  if (timing->step > 0) print_duration("step", timing->step);
  if (timing->report_interval > 0) print_duration("snapshots every", timing->report_interval);
}

static hf_status describe(const cli_arguments *arguments, const hf_problem *problem) {
  // The solver has checks of its own, such as for inflow with no outlet.
  hf_sim *sim = NULL;
  HF_TRY(hf_sim_create(&problem->mesh, &problem->model, &problem->scheme, &problem->timing, &sim));
  hf_sim_free(sim);
  const rock_summary rock = summarise_rock(problem);
  const hf_mesh_traits traits = hf_traits_of(&problem->mesh);
  if (!arguments->prints) return HF_OK;
  print_mesh(problem, &rock, traits);
  print_sources(problem);
  print_rock(problem->mesh.dimension, &problem->model, &rock);
  print_fluid(problem->mesh.dimension, &problem->model.fluid);
  print_boundaries(&problem->model);
  print_wells(&problem->model);
  print_time(&problem->timing);
  for (int i = 0; i < problem->note_count; i++)
    printf("Note: %s\n", problem->notes[i]);
  printf("The case is ready to run.\n");
  return HF_OK;
}

hf_status cli_check(const cli_arguments *arguments) {
  hf_case *input = NULL;
  hf_problem problem;
  hf_status status = cli_read_case(arguments, &input);
  if (status == HF_OK) status = hf_problem_create(input, &problem);
  hf_case_free(input);
  HF_TRY(status);
  status = describe(arguments, &problem);
  hf_problem_free(&problem);
  return status;
}
