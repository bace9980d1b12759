#include "wells/index.h"

#include "wells/line.h"
#include "wells/section.h"

static bool parallel(hf_vector a, hf_vector b) {
  return hf_norm(hf_cross(a, b)) < 1e-6 * hf_norm(a) * hf_norm(b);
}

// The direction in which cell 0 is a prism along the stub, with ends that drive no flow across.
static int prism_direction(hf_segment stub, const hf_patch *patch) {
  for (int d = 0; d < 3 && patch->cell[0].count == 1; d++) {
    const hf_vector normal = hf_dual(patch->cell[0].edge, d);
    hf_vector flow = {{0}};
    for (int c = 0; c < 3; c++)
      flow.at[c] = hf_tensor_form(patch->cell[0].permeability, normal.at,
                                  (double[]){c == 0, c == 1, c == 2});
    if (parallel(stub.run, patch->cell[0].edge[d]) && parallel(stub.run, flow)) return d;
  }
  return -1;
}

// Whether a stub in a prism ends on a closed wall, going forwards (1) or backwards (-1).
static bool ends_on_wall(const hf_course *course, int i, int sense) {
  const int d = course->along[i];
  const double crossed =
      sense * hf_inner(hf_dual(course->patches[i].cell[0].edge, d), course->stubs.stub[i].run);
  const int side = 2 * d + (crossed > 0);
  return course->walls[i].image_sign[side] > 0 &&
         course->walls[i].distance[side] < fabs(crossed) / 2 + 1e-5;
}

// With its images in the two walls, such a well is endless, and its section tells all.
static void find_rows_of_prisms(hf_course *course) {
  const hf_segment *stub = course->stubs.stub;
  int *along = course->along;
  for (int i = 0; i < course->stubs.count; i++)
    along[i] = prism_direction(stub[i], &course->patches[i]);
  for (int first = 0, last = 0; first < course->stubs.count; first = ++last) {
    if (along[first] < 0) continue;
    while (last + 1 < course->stubs.count && along[last + 1] >= 0 &&
           hf_follows(stub[last], stub[last + 1]) && parallel(stub[last].run, stub[last + 1].run))
      last++;
    if (ends_on_wall(course, first, -1) && ends_on_wall(course, last, 1)) continue;
    for (int i = first; i <= last; i++)
      along[i] = -1;
  }
}

hf_status hf_find_course(const hf_space *space, const hf_search *search, const hf_well *well,
                         hf_arena *arena, hf_course *course) {
  *course = (hf_course){.well = well};
  HF_TRY(hf_find_stubs(search, well, arena, &course->stubs));
  hf_walls *scratch = NULL;
  HF_ALLOC(arena, scratch, course->stubs.count);
  HF_ALLOC(arena, course->patches, course->stubs.count);
  HF_ALLOC(arena, course->walls, course->stubs.count);
  HF_ALLOC(arena, course->along, course->stubs.count);
  HF_TRY(hf_agree(space->mesh->comm, hf_arena_status(arena)));
  hf_find_patches(space, search, course->stubs, (double *)scratch, course->patches);
  if (space->mesh->dimension == 2) {
    course->along[0] = 2;
    return HF_OK;
  }
  hf_find_walls(space, search, course->stubs, course->patches, scratch, course->walls);
  find_rows_of_prisms(course);
  return HF_OK;
}

static double line_resistance(const hf_course *course, int i, hf_tensor permeability, int count,
                              const hf_patch_cell *spread, const hf_patch_cell *cell) {
  const hf_well *well = course->well;
  const hf_surroundings around = {.stubs = course->stubs,
                                  .own = i,
                                  .radius = well->radius,
                                  .skin = well->skin,
                                  .home = course->patches[i].cell,
                                  .walls = &course->walls[i]};
  return hf_line_resistance(&around, permeability, count, spread, cell);
}

static bool is_vertical(hf_segment stub) {
  return parallel(stub.run, (hf_vector){{0, 0, 1}});
}

// The section knows only of the walls that its cells touch. That fails a level well in rock that is
// thin beside the cells' width, which shows in the line's resistance.
static double choose_resistance(double of_section, double of_line) {
  return fabs(of_section - of_line) < 0.06 ? of_section : of_line;
}

static hf_well_index index_at_edge(const hf_space *space, const hf_course *course, int i,
                                   int cell) {
  const hf_segment stub = course->stubs.stub[i];
  double place[3] = {0.5, 0.5, 0.5};
  if (!hf_cell_locate(space->mesh, cell, hf_point_on(stub, 0.5).at, place))
    return (hf_well_index){0};
  hf_patch_cell own = {0};
  hf_describe_cell(space, cell, &own);
  const hf_section section = hf_section_across(stub.run, own.permeability);
  const hf_mapped_point at = hf_cell_map(space->mesh, cell, place);
  const int along = hf_direction_in(&own, stub.run);
  hf_well_index index = {
      .aperture =
          hf_angle_at_edge(&section, &at, place, along) * section.permeability * hf_norm(stub.run),
      .resistance =
          hf_section_resistance_at_edge(stub, course->well->radius, &own) + course->well->skin};
  if (course->along[i] >= 0 && is_vertical(stub)) return index;

  // Copies of the cell stand for the others around the edge.
  hf_patch_cell copies = own;
  copies.share = 1;
  place[along] = 0.5;
  copies.centroid = hf_vector_from(hf_cell_map(space->mesh, cell, place).x);
  for (int d = 0; d < 3; d++)
    copies.edge[d] = hf_times(d == along ? 1 : 2, own.edge[d]);
  const double of_line = line_resistance(course, i, own.permeability, 1, &copies, &own);
  index.resistance = course->along[i] < 0 ? of_line : choose_resistance(index.resistance, of_line);
  return index;
}

static double line_resistance_in_patch(const hf_course *course, int i, int role) {
  const hf_patch *patch = &course->patches[i];
  return line_resistance(course, i, hf_rock_at_stub(patch, role), HF_PATCH_CELLS, patch->cell,
                         &patch->cell[role]);
}

// Behind the tip of an even source, a wide cell can feel more of it than the tip does. That must
// not give the cell a resistance near 0, unless the whole patch has one.
static double floored_resistance(const hf_course *course, int i, int role) {
  const double low = 2;
  const double own = line_resistance_in_patch(course, i, role);
  if (own >= low) return own;
  double mean = 0;
  for (int other = 0; other < HF_PATCH_CELLS; other++) {
    const double share = course->patches[i].cell[other].share;
    if (share > 0) mean += share * line_resistance_in_patch(course, i, other);
  }
  return fmax(own, fmin(mean, low));
}

static double resistance_in_patch(const hf_course *course, int i, int role) {
  if (course->along[i] < 0) return floored_resistance(course, i, role);
  const hf_segment stub = course->stubs.stub[i];
  const double of_section =
      hf_section_resistance(stub, course->well->radius, &course->patches[i], role) +
      course->well->skin;
  if (is_vertical(stub)) return of_section;
  return choose_resistance(of_section, line_resistance_in_patch(course, i, role));
}

hf_well_index hf_find_well_index(const hf_space *space, const hf_course *course, int stub,
                                 int cell) {
  const hf_patch *patch = &course->patches[stub];
  if (hf_on_edge(patch->place)) return index_at_edge(space, course, stub, cell);
  const hf_vector run = course->stubs.stub[stub].run;
  for (int role = 0; role < HF_PATCH_CELLS; role++) {
    const hf_patch_cell *own = &patch->cell[role];
    if (own->share == 0 || own->id != (double)space->mesh->cell_id[cell]) continue;
    const double angle = 2 * M_PI * hf_part_in_rock(patch) * own->share;
    const hf_section section = hf_section_across(run, hf_rock_at_stub(patch, role));
    return (hf_well_index){angle * section.permeability * hf_norm(run),
                           resistance_in_patch(course, stub, role)};
  }
  return (hf_well_index){0};
}
