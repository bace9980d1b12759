// The flux between subcells, and the pressure operator under its drive.
#include "patch.h"
#include "pressure/darcy.h"
#include "subcells/flux.h"
#include "subcells/subcells.h"

// Degree 9 takes the kernels that are not specialised. Two cells leave some ranks with none.
static const patch_plan plans[] = {
    {0, {7, 5}, true, true, .threads = 1},    {1, {7, 5}, true, true, .threads = 2},
    {2, {6, 4}, false, false, .threads = 3},  {4, {2, 1}, true, true, .threads = 1},
    {9, {2, 2}, true, true, .threads = 1},    {1, {3, 3, 2}, true, true, .threads = 2},
    {3, {2, 1, 2}, true, true, .threads = 1},
};

typedef struct {
  patch p;
  hf_subcells subcells;
  const hf_drive *drive;
} section;

static void section_create(patch_plan plan, section *s) {
  patch_create_buoyant(plan, &s->p);
  assert_int_equal(hf_subcells_create(&s->p.space, 0.2, &s->subcells), HF_OK);
  const hf_element e = s->p.space.element;
  vcopy(s->p.space.batch_count * hf_nodes(e), patch_nodes(&s->p, patch_saturation),
        s->subcells.saturation);
  s->drive = hf_subcells_drive(&s->subcells, 1e6, 0, true);
}

static void section_free(section *s) {
  hf_subcells_free(&s->subcells);
  patch_free(&s->p);
}

// The flux, and its slope by the link's end.
static hf_sloped flux_with(hf_newton *newton, int link, double change) {
  hf_subcell_water *water = newton->water;
  const int subcell = water->network.end[link];
  const double before = water->saturation[subcell];
  water->saturation[subcell] = before + change;
  hf_find_water_fluxes(water, 1, &(int){link / 2 / HF_LANES}, newton->flux, newton->slope);
  water->saturation[subcell] = before;
  return (hf_sloped){HF_OF_LINK(newton->flux, link), newton->slope[link]};
}

// Counts the links on which the flux falls with its own end, or its slope is not its derivative.
static int count_faults(hf_newton *newton, uint64_t *seed) {
  hf_subcell_water *water = newton->water;
  const hf_network *network = &water->network;
  const double nudge = 1e-8;
  int faults = 0;
  for (int subcell = 0; subcell < network->total; subcell++)
    water->saturation[subcell] = uniform(seed, 0.01, 0.99);
  for (int link = 0; link < 2 * HF_LANES * network->group_count; link++) {
    if (network->end[link] == network->end[link ^ 1]) continue;
    const double scale = 1e6 * HF_OF_LINK(network->transmissibility, link);
    HF_OF_LINK(water->total, link) = scale * uniform(seed, -3, 3);
    const double slope = flux_with(newton, link, 0).slope;
    const double flux = flux_with(newton, link, 0).value;
    const double allowed = 1e-4 * (fabs(slope) + fabs(flux));
    // On a kink, the slope is that of one side.
    faults += fmin(fabs((flux_with(newton, link, nudge).value - flux) / nudge - slope),
                   fabs((flux - flux_with(newton, link, -nudge).value) / nudge - slope)) > allowed;
    faults += hf_outward(link) * (flux_with(newton, link, uniform(seed, 0, 0.3)).value - flux) <
              -1e-12 * scale;
  }
  return faults;
}

static void the_flux_is_monotone_and_has_its_slopes(void **state) {
  (void)state;
  uint64_t seed = 7;
  for (int i = 0; i < COUNT(plans); i++) {
    section s;
    section_create(plans[i], &s);
    assert_true(over_ranks(MPI_SUM, s.subcells.water.network.group_count -
                                        s.subcells.water.network.first_contact_group) > 0);
    for (int trial = 0; trial < 5; trial++)
      assert_int_equal(over_ranks(MPI_SUM, count_faults(&s.subcells.newton, &seed)), 0);
    section_free(&s);
  }
}

static double *product(patch *p, hf_darcy *darcy, hf_operator_kind kind, const double *x) {
  if (kind == HF_OPERATOR_CACHED) hf_darcy_keep_blocks(darcy);
  double *y = numbers(&p->arena, p->space.traces.size);
  hf_darcy_apply(darcy, kind, x, y);
  return y;
}

static double dot(const patch *p, const double *x, const double *y) {
  return over_ranks(MPI_SUM, hf_local_dot(&p->space.traces, x, y));
}

static void condense(patch *p, const hf_drive *drive, hf_darcy *darcy) {
  hf_darcy_init(darcy, &p->space, &p->arena);
  assert_int_equal(hf_arena_status(&p->arena), HF_OK);
  darcy->drive = drive;
  hf_darcy_condense(darcy);
}

static void the_driven_operator_is_symmetric_and_its_forms_agree(void **state) {
  (void)state;
  for (int i = 0; i < COUNT(plans); i++) {
    section s;
    section_create(plans[i], &s);
    patch *p = &s.p;
    hf_darcy darcy;
    condense(p, s.drive, &darcy);
    const double *x = patch_traces(p, patch_noise);
    const double *y = patch_traces(p, patch_saturation);
    const double *image = product(p, &darcy, HF_OPERATOR_SUMFACT, x);
    assert_near(
        relative_difference(p->space.traces.size, product(p, &darcy, HF_OPERATOR_CACHED, x), image),
        0, 1e-9);
    assert_true(dot(p, x, image) > 0);
    assert_near(dot(p, y, image), dot(p, x, product(p, &darcy, HF_OPERATOR_SUMFACT, y)),
                1e-9 * dot(p, x, image));
    section_free(&s);
  }
}

static double full(const double x[3], int64_t id) {
  (void)x, (void)id;
  return 1;
}

// In water alone, nothing responds and the mobility is the same everywhere.
static void without_resistances_it_is_the_plain_operator(void **state) {
  (void)state;
  for (int i = 0; i < COUNT(plans); i++) {
    section s;
    section_create(plans[i], &s);
    const hf_element e = s.p.space.element;
    vcopy(s.p.space.batch_count * hf_nodes(e), patch_nodes(&s.p, full), s.subcells.saturation);
    s.p.model.boundaries->saturation.value = 1;
    hf_darcy driven;
    condense(&s.p, hf_subcells_drive(&s.subcells, 1e6, 0, true), &driven);

    patch flat;
    patch_create(plans[i], (hf_scheme){0}, &flat);
    hf_darcy plain;
    hf_darcy_init(&plain, &flat.space, &flat.arena);
    plain.saturation = patch_nodes(&flat, full);
    hf_darcy_condense(&plain);

    const double *x = patch_traces(&flat, patch_noise);
    assert_near(relative_difference(flat.space.traces.size,
                                    product(&s.p, &driven, HF_OPERATOR_CACHED, x),
                                    product(&flat, &plain, HF_OPERATOR_CACHED, x)),
                0, 1e-10);
    patch_free(&flat);
    section_free(&s);
  }
}

int main(int argc, char **argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(the_flux_is_monotone_and_has_its_slopes),
      cmocka_unit_test(the_driven_operator_is_symmetric_and_its_forms_agree),
      cmocka_unit_test(without_resistances_it_is_the_plain_operator),
  };
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
