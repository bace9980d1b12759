#include "subcells/network.h"

#include "mesh/geometry.h"
#include "subcells/order.h"

#include <limits.h>
#include <math.h>

void hf_fetch_ghosts(const hf_network *network, double *by_subcell) {
  hf_halo *halo = network->space->halo;
  for (int i = 0; i < network->remote_count; i++)
    halo->send[i] = by_subcell[network->end[network->shared_link[i]]];
  hf_halo_begin(halo, network->space->n);
  hf_halo_end(halo);
  for (int i = 0; i < network->remote_count; i++)
    by_subcell[network->count + i] = halo->receive[i];
}

void hf_fetch_far_ends(const hf_network *network, double *by_link) {
  hf_halo *halo = network->space->halo;
  for (int i = 0; i < network->remote_count; i++)
    halo->send[i] = by_link[network->shared_link[i]];
  hf_halo_begin(halo, network->space->n);
  hf_halo_end(halo);
  for (int i = 0; i < network->remote_count; i++)
    by_link[network->shared_link[i] ^ 1] = halo->receive[i];
}

// Nodes and their sides are named as in order.h.
typedef struct {
  hf_network *network;
  const hf_space *space;
  hf_arena scratch;
  int *order, *position;
  int *boundary_index;       // by face, among the named ones
  double *resistance, *drop; // by link: from the node to the subface
} builder;

static int face_of(const hf_space *space, int side) {
  return space->mesh->cell_face[side / HF_SIDES / (hf_nodes(space->element))][side % HF_SIDES];
}

static const hf_node_geometry *geometry_of(const hf_space *space, int node, int *lane) {
  const int cell = node / (hf_nodes(space->element));
  const hf_batch *batch = &space->batch[cell / HF_LANES];
  *lane = cell % HF_LANES;
  return &batch->geometry[node % (hf_nodes(space->element)) * batch->stride];
}

static void describe_subcells(const builder *b) {
  const hf_space *space = b->space;
  hf_network *network = b->network;
  const hf_element e = space->element;
  const double *weight = space->line.weight;
  for (int i = 0; i < space->batch_count * hf_nodes(e) * HF_LANES; i++) {
    const int cell = hf_cell_of(space, i / HF_LANES / (hf_nodes(e)), i % HF_LANES);
    network->number[i] = b->position[cell * hf_nodes(e) + i / HF_LANES % (hf_nodes(e))];
  }
  for (int p = 0; p < network->count; p++) {
    const int node = b->order[p];
    const double width[2] = {weight[node % n], weight[node / n % n]};
    int lane = 0;
    const hf_node_geometry *geometry = geometry_of(space, node, &lane);
    network->pores[p] =
        width[0] * width[1] * geometry->volume[lane] * space->model->porosity[node / (hf_nodes(e))];
    network->rock_type[p] = space->model->rock_type[node / (hf_nodes(e))];
    for (int d = 0; d < 2 && network->tilt; d++)
      network->tilt[p][d] =
          width[1 - d] * geometry->metric[2][lane] / (width[d] * geometry->metric[1 - d][lane]);
  }
  const hf_mesh *mesh = space->mesh;
  for (int face = mesh->private_face_count; face < mesh->face_count; face++) {
    const int cell = mesh->face_side[face][0] / HF_SIDES;
    space->halo->send[face - mesh->private_face_count] = space->model->rock_type[cell];
  }
  hf_halo_begin(space->halo, 1);
  hf_halo_end(space->halo);
  for (int i = 0; i < network->remote_count; i++)
    network->rock_type[network->count + i] = (int)space->halo->receive[i / n];
  for (int i = 0; i < space->boundary_face_count * n; i++) {
    const int face = space->boundary_faces[i / n];
    b->boundary_index[face] = i / n;
    network->rock_type[network->count + network->remote_count + i] =
        space->model->rock_type[mesh->face_side[face][0] / HF_SIDES];
  }
}

static const hf_boundary *boundary_of(const hf_space *space, int side) {
  const int index = space->model->face_boundary[face_of(space, side)];
  return index < 0 ? NULL : &space->model->boundaries[index];
}

// The place of a side among the shared faces' points, or the named boundary's.
static int outer_point(const builder *b, int side, int facing) {
  const int face = face_of(b->space, side);
  const int index = facing == HF_SIDE_REMOTE ? face - b->space->mesh->private_face_count
                                             : b->boundary_index[face];
  return index * b->space->n + hf_face_point(b->space, side);
}

static int subcell_beyond(const builder *b, int side, int facing) {
  const hf_network *network = b->network;
  if (facing >= 0) return b->position[facing / HF_SIDES];
  if (facing == HF_SIDE_REMOTE) return network->count + outer_point(b, side, facing);
  const hf_boundary *boundary = boundary_of(b->space, side);
  if (!boundary) return b->position[side / HF_SIDES];
  return network->count + network->remote_count + outer_point(b, side, facing);
}

static void attach(const builder *b, int side, int link) {
  const hf_space *space = b->space;
  const hf_element e = space->element;
  const int d = side % HF_SIDES / 2;
  const int cell = side / HF_SIDES / (hf_nodes(e));
  const int index[2] = {side / HF_SIDES % n, side / HF_SIDES / n % n};
  double place[2] = {space->line.point[index[0]], space->line.point[index[1]]};
  const hf_mapped_point node = hf_cell_map(space->mesh, cell, place[0], place[1]);
  place[d] = space->line.divide[index[d] + side % 2];
  const hf_mapped_point subface = hf_cell_map(space->mesh, cell, place[0], place[1]);
  const double *g = space->model->fluid.gravity;
  int lane = 0;
  const hf_node_geometry *geometry = geometry_of(space, side / HF_SIDES, &lane);
  b->network->link[b->position[side / HF_SIDES]][side % HF_SIDES] = link;
  b->drop[link] = g[0] * (subface.x[0] - node.x[0]) + g[1] * (subface.x[1] - node.x[1]);
  b->resistance[link] = fabs(place[d] - space->line.point[index[d]]) /
                        (space->line.weight[index[1 - d]] * geometry->metric[d][lane]);
}

// The next free connection in a group of each direction and of contacts, and the groups taken.
typedef struct {
  int next[3];
  int groups[2]; // plain ones, and contacts
} places;

static int take_place(places *free, int direction, bool is_contact) {
  int *next = &free->next[is_contact ? 2 : direction];
  if (*next % HF_LANES == 0) *next = HF_LANES * free->groups[is_contact]++;
  return (*next)++;
}

// Goes through the connections, and makes them once there is room.
static void connect(const builder *b, places *free) {
  hf_network *network = b->network;
  for (int p = 0; p < network->count; p++)
    for (int side = 4 * b->order[p]; side < hf_sides(e) * b->order[p] + 4; side++) {
      const int facing = hf_facing_side(b->space, side);
      const int beyond = subcell_beyond(b, side, facing);
      if (beyond < p) continue;
      const int link =
          2 * take_place(free, side % HF_SIDES / 2, network->rock_type[beyond] != network->rock_type[p]);
      if (!network->end) continue;
      network->end[link] = p;
      network->end[link + 1] = beyond;
      attach(b, side, link);
      if (facing >= 0) attach(b, facing, link + 1);
      if (facing == HF_SIDE_REMOTE) network->shared_link[outer_point(b, side, facing)] = link;
      if (facing != HF_SIDE_BOUNDARY) continue;
      const hf_boundary *boundary = boundary_of(b->space, side);
      if (boundary) network->boundary_link[outer_point(b, side, facing)] = link;
      if (!boundary || !boundary->saturation.given) b->resistance[link + 1] = INFINITY;
    }
}

static void join_halves(const builder *b) {
  hf_network *network = b->network;
  hf_fetch_ghosts(network, network->pores);
  for (int i = 0; i < b->space->boundary_face_count * b->space->n; i++)
    network->pores[network->count + network->remote_count + i] =
        network->pores[network->end[network->boundary_link[i]]];
  hf_fetch_far_ends(network, b->resistance);
  hf_fetch_far_ends(network, b->drop);
  for (int link = 0; link < 2 * HF_LANES * network->group_count; link += 2) {
    const double resistance = b->resistance[link] + b->resistance[link + 1];
    const bool conducts = resistance > 0 && isfinite(resistance);
    HF_OF_LINK(network->transmissibility, link) = conducts ? 1 / resistance : 0;
    HF_OF_LINK(network->share, link) = conducts ? b->resistance[link] / resistance : 0.5;
    HF_OF_LINK(network->pores_beside, link) =
        fmin(network->pores[network->end[link]], network->pores[network->end[link + 1]]);
    HF_OF_LINK(network->drop, link) = b->drop[link] - b->drop[link + 1];
  }
}

static void map_subfaces(hf_network *network) {
  const hf_element e = network->space->element;
  for (ptrdiff_t at = 0; at < (ptrdiff_t)network->space->batch_count * hf_subfaces(e); at++) {
    const int m = (int)(at % (n + 1));
    const int line = (int)(at / (n + 1) % (2 * n));
    const int node = hf_on_line(e, line / n, line % n, m < n ? m : n - 1);
    for (int lane = 0; lane < HF_LANES; lane++) {
      const int *links = network->link[hf_subcell(network, (int)(at / hf_subfaces(e)), node, lane)];
      network->across[at][lane] = m < n ? links[line / n * 2] ^ 1 : links[line / n * 2 + 1];
    }
  }
}

static hf_status build(builder *b, hf_arena *arena) {
  const hf_space *space = b->space;
  hf_network *network = b->network;
  MPI_Comm comm = space->mesh->comm;
  double skewed = 0;
  for (int i = 0; i < space->batch_count; i++)
    skewed = fmax(skewed, space->batch[i].skewed);
  hf_reduce(comm, space->profile, MPI_MAX, 1, &skewed);
  if (skewed > 0) HF_ALLOC(arena, network->tilt, network->count);
  HF_ALLOC(arena, network->number, hf_field_size(space) * HF_LANES);
  HF_ALLOC(arena, network->rock_type, network->total);
  HF_ALLOC(arena, network->pores, network->total);
  HF_ALLOC(arena, network->link, network->count);
  HF_ALLOC(arena, network->across, (size_t)space->batch_count * hf_subfaces(space->element));
  HF_ALLOC(arena, network->shared_link, network->remote_count);
  HF_ALLOC(arena, network->boundary_link, (size_t)space->boundary_face_count * space->n);
  HF_ALLOC(&b->scratch, b->order, network->count);
  HF_ALLOC(&b->scratch, b->position, network->count);
  HF_ALLOC(&b->scratch, b->boundary_index, space->mesh->face_count);
  HF_TRY(hf_agree(comm, hf_arena_status(arena)));
  HF_TRY(hf_agree(comm, hf_arena_status(&b->scratch)));
  HF_TRY(hf_agree(comm, hf_order_nodes(space, b->order, b->position)));
  describe_subcells(b);

  places counted = {0};
  connect(b, &counted);
  network->first_contact_group = counted.groups[0];
  network->group_count = counted.groups[0] + counted.groups[1];
  const size_t links = 2 * (size_t)HF_LANES * network->group_count;
  HF_ALLOC(arena, network->end, links);
  HF_ALLOC(arena, network->transmissibility, network->group_count);
  HF_ALLOC(arena, network->pores_beside, network->group_count);
  HF_ALLOC(arena, network->share, network->group_count);
  HF_ALLOC(arena, network->drop, network->group_count);
  HF_ALLOC(&b->scratch, b->resistance, links);
  HF_ALLOC(&b->scratch, b->drop, links);
  HF_TRY(hf_agree(comm, hf_arena_status(arena)));
  HF_TRY(hf_agree(comm, hf_arena_status(&b->scratch)));
  connect(b, &(places){.groups = {0, network->first_contact_group}});
  join_halves(b);
  map_subfaces(network);
  return HF_OK;
}

hf_status hf_network_init(hf_network *network, const hf_space *space, hf_arena *arena) {
  const hf_mesh *mesh = space->mesh;
  const hf_element e = space->element;
  const int most_cells = INT_MAX / (4 * HF_LINKS * hf_nodes(e));
  HF_TRY(hf_agree(mesh->comm, mesh->cell_count <= most_cells
                                  ? HF_OK
                                  : hf_fail(HF_BAD_INPUT,
                                            "mesh: a rank has %d cells; allowed with gravity or "
                                            "rock types at this degree: %d, so use more ranks",
                                            mesh->cell_count, most_cells)));
  *network = (hf_network){.space = space,
                          .count = mesh->cell_count * hf_nodes(e),
                          .remote_count = (mesh->face_count - mesh->private_face_count) * n};
  network->total = network->count + network->remote_count + space->boundary_face_count * n;
  builder b = {.network = network, .space = space};
  const hf_status status = build(&b, arena);
  hf_arena_free(&b.scratch);
  return status;
}
