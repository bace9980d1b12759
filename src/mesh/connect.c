// Finds each side's twin. Sides are chained by their lowest vertex, and those of one chain are
// matched by the vertex opposite to it.
#include "mesh/coarse.h"

typedef struct {
  const hf_coarse_mesh *mesh;
  bool *inside_out; // by cell
  int *head;        // by vertex: the first side of its chain
  int *next;        // by side: along its chain; once it is matched, back to one with its diagonal
  struct {
    int lowest, side;
  } * reached; // by vertex: the last side that had it opposite to its lowest one
  int *twin;
} matcher;

static hf_side_corners corners_of(const matcher *m, int side) {
  return hf_coarse_side_corners(m->mesh, side, m->inside_out[side / HF_SIDES]);
}

static int lowest_corner(const matcher *m, const hf_side_corners *corners) {
  int lowest = 0;
  for (int i = 1; i < 2 * m->mesh->dimension - 2; i++)
    if (corners->vertex[i] < corners->vertex[lowest]) lowest = i;
  return lowest;
}

static hf_status join(matcher *m, int first, int second, int turn) {
  const hf_coarse_mesh *mesh = m->mesh;
  const char *face = mesh->dimension == 2 ? "edge" : "face";
  const long long a = hf_coarse_element(mesh, first / HF_SIDES);
  const long long b = hf_coarse_element(mesh, second / HF_SIDES);
  if (m->twin[first] >= 0)
    return hf_fail(HF_BAD_INPUT, "elements %lld, %lld and %lld share one %s; at most two may", a, b,
                   hf_coarse_element(mesh, m->twin[first] / HF_SIDES), face);
  const bool mirrors = (turn ^ turn >> 1 ^ turn >> 2) & 1;
  if (mirrors != (hf_side_runs_anticlockwise(first) == hf_side_runs_anticlockwise(second)))
    return hf_fail(HF_BAD_INPUT,
                   "the mesh is tangled: elements %lld and %lld lie on the same side of their "
                   "common %s, so they overlap",
                   a, b, face);
  m->twin[first] = second;
  m->twin[second] = first;
  return HF_OK;
}

static hf_status match_side(matcher *m, int lowest, int side) {
  const hf_side_corners corners = corners_of(m, side);
  const int opposite = corners.vertex[2 * m->mesh->dimension - 3 - lowest_corner(m, &corners)];
  m->next[side] = m->reached[opposite].lowest == lowest ? m->reached[opposite].side : -1;
  m->reached[opposite].lowest = lowest;
  m->reached[opposite].side = side;
  for (int other = m->next[side]; other >= 0; other = m->next[other]) {
    const hf_side_corners others = corners_of(m, other);
    const int turn = hf_turn_between(&corners, &others);
    if (turn >= 0) return join(m, other, side, turn);
  }
  return HF_OK;
}

static hf_status match_sides(matcher *m) {
  const hf_coarse_mesh *mesh = m->mesh;
  for (int vertex = 0; vertex < mesh->vertex_count; vertex++)
    m->head[vertex] = m->reached[vertex].lowest = -1;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    m->inside_out[cell] = hf_coarse_is_inside_out(mesh, cell);
  for (int side = HF_SIDES * mesh->cell_count - 1; side >= 0; side--) {
    m->twin[side] = -1;
    if (side % HF_SIDES >= 2 * mesh->dimension) continue;
    const hf_side_corners corners = corners_of(m, side);
    const int lowest = corners.vertex[lowest_corner(m, &corners)];
    m->next[side] = m->head[lowest];
    m->head[lowest] = side;
  }
  for (int lowest = 0; lowest < mesh->vertex_count; lowest++)
    for (int side = m->head[lowest]; side >= 0;) {
      const int next = m->next[side];
      HF_TRY(match_side(m, lowest, side));
      side = next;
    }
  return HF_OK;
}

hf_status hf_coarse_mesh_connect(const hf_coarse_mesh *mesh, hf_arena *arena, int **twin) {
  *twin = mesh->twin;
  if (*twin) return HF_OK;
  HF_ALLOC(arena, *twin, HF_SIDES * (size_t)mesh->cell_count);
  HF_TRY(hf_arena_status(arena));
  hf_arena scratch = {0};
  matcher m = {.mesh = mesh, .twin = *twin};
  HF_ALLOC(&scratch, m.inside_out, mesh->cell_count);
  HF_ALLOC(&scratch, m.head, mesh->vertex_count);
  HF_ALLOC(&scratch, m.next, HF_SIDES * (size_t)mesh->cell_count);
  HF_ALLOC(&scratch, m.reached, mesh->vertex_count);
  hf_status status = hf_arena_status(&scratch);
  if (status == HF_OK) status = match_sides(&m);
  hf_arena_free(&scratch);
  return status;
}
