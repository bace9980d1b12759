#include "wells/index.h"

#include "wells/line.h"
#include "wells/section.h"

static hf_surroundings surroundings_of(const hf_course *course, int i) {
  return (hf_surroundings){.stubs = course->stubs,
                           .own = i,
                           .radius = course->stubs.leg[i].radius,
                           .skin = course->stubs.leg[i].skin,
                           .home = course->patches[i].cell,
                           .walls = &course->walls[i]};
}

static double resistance_in_patch(const hf_course *course, int i, int role) {
  const hf_patch *patch = &course->patches[i];
  const hf_surroundings around = surroundings_of(course, i);
  if (course->by_section[i]) return hf_section_resistance(&around, patch, role);
  return hf_line_resistance(&around, &course->columns[i], hf_rock_at_stub(patch, role),
                            HF_PATCH_CELLS, patch->cell, &patch->cell[role]);
}

static double resistance_at_edge(const hf_course *course, int i, const hf_patch_cell *cell) {
  const hf_segment stub = course->stubs.stub[i];
  // Copies of the cell stand for the others around the edge.
  const int along = hf_direction_in(cell, stub.run);
  const hf_vector middle = hf_point_on(stub, 0.5);
  const double ahead = hf_inner(hf_dual(cell->edge, along), hf_minus(cell->centroid, middle));
  hf_patch_cell copies = *cell;
  copies.share = 1;
  copies.centroid = hf_plus(middle, ahead, cell->edge[along]);
  for (int d = 0; d < 3; d++)
    copies.edge[d] = hf_times(d == along ? 1 : 2, cell->edge[d]);
  const hf_surroundings around = surroundings_of(course, i);
  if (course->by_section[i]) return hf_section_resistance_at_edge(&around, &copies, cell);
  return hf_line_resistance(&around, &course->columns[i], cell->permeability, 1, &copies, cell);
}

static bool parallel(hf_vector a, hf_vector b) {
  return hf_norm(hf_cross(a, b)) < 1e-6 * hf_norm(a) * hf_norm(b);
}

// Whether cell 0 is a prism along the stub, with ends that drive no flow across it.
static bool is_in_prism(hf_segment stub, const hf_patch_cell *home) {
  if (home->count != 1) return false;
  const int along = hf_direction_in(home, stub.run);
  const hf_vector normal = hf_dual(home->edge, along);
  hf_vector flow;
  for (int d = 0; d < 3; d++)
    flow.at[d] = hf_tensor_form(home->permeability, normal.at, (double[]){d == 0, d == 1, d == 2});
  return parallel(stub.run, home->edge[along]) && parallel(stub.run, flow);
}

// Whether a stub in a prism ends on a closed wall, going forwards (1) or backwards (-1).
static bool ends_on_wall(const hf_course *course, int i, int sense) {
  const hf_patch_cell *home = course->patches[i].cell;
  const hf_vector run = course->stubs.stub[i].run;
  const int d = hf_direction_in(home, run);
  const double crossed = sense * hf_inner(hf_dual(home->edge, d), run);
  const int side = 2 * d + (crossed > 0);
  return course->walls[i].image_sign[side] > 0 &&
         course->walls[i].distance[side] < fabs(crossed) / 2 + 1e-5;
}

// With its images, a well that runs through prisms from wall to wall is endless.
static void find_sections(hf_course *course) {
  const hf_segment *stub = course->stubs.stub;
  for (int first = 0, last = 0; first < course->stubs.count; first = ++last) {
    if (!is_in_prism(stub[first], course->patches[first].cell)) continue;
    while (last + 1 < course->stubs.count && hf_follows(stub[last], stub[last + 1]) &&
           hf_accompanies(course->stubs, last, last + 1) &&
           hf_accompanies(course->stubs, last + 1, last) &&
           parallel(stub[last].run, stub[last + 1].run) &&
           is_in_prism(stub[last + 1], course->patches[last + 1].cell))
      last++;
    if (!ends_on_wall(course, first, -1) || !ends_on_wall(course, last, 1)) continue;
    for (int i = first; i <= last; i++)
      course->by_section[i] = true;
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
  HF_ALLOC(arena, course->columns, course->stubs.count);
  HF_ALLOC(arena, course->by_section, course->stubs.count);
  HF_TRY(hf_agree(space->mesh->comm, hf_arena_status(arena)));
  hf_find_patches(space, search, course->stubs, (double *)scratch, course->patches);
  hf_find_walls(space, search, course->stubs, course->patches, scratch, course->walls);
  if (space->mesh->dimension == 2) {
    course->by_section[0] = true;
    return HF_OK;
  }
  find_sections(course);
  hf_find_columns(space, search, course->stubs, course->patches, course->walls, course->columns);
  return HF_OK;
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
  const double angle = hf_angle_at_edge(&section, &at, place, hf_direction_in(&own, stub.run));
  return (hf_well_index){angle * section.permeability * hf_norm(stub.run),
                         resistance_at_edge(course, i, &own)};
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
