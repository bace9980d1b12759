#include "subcells/network.h"

#include "mesh/geometry.h"
#include "subcells/order.h"

#include <limits.h>
#include <math.h>

// Nodes and their sides are named as in order.h.
typedef struct {
  hf_network *network;
  const hf_space *space;
  hf_arena scratch;
  int *order, *position;
  int *boundary_index;                 // by face, among the named ones
  double *resistance, *drop, *barrier; // by link: from the node to the subface
  double *far_type; // by half of a fault's piece: the rock type beyond, and then its own
} builder;

static int face_of(const hf_space *space, int side) {
  return space->mesh->cell_face[side / HF_SIDES / hf_nodes(space->element)][side % HF_SIDES];
}

static double metric_at(const hf_space *space, int node, int d, int c) {
  const hf_element e = space->element;
  const int cell = node / hf_nodes(e);
  return hf_metric(e, &space->batch[cell / HF_LANES], node % hf_nodes(e), d, c)[cell % HF_LANES];
}

static double width_of(const hf_space *space, int node, int d) {
  return space->line.weight[hf_place_on_line(space->element, d, node)];
}

static void describe_subcells(const builder *b) {
  const hf_space *space = b->space;
  hf_network *network = b->network;
  const hf_element e = space->element;
  const int m = hf_points(e);
  for (int i = 0; i < space->batch_count * hf_nodes(e) * HF_LANES; i++) {
    const int cell = hf_cell_of(space, i / HF_LANES / hf_nodes(e), i % HF_LANES);
    network->number[i] = b->position[cell * hf_nodes(e) + i / HF_LANES % hf_nodes(e)];
  }
  for (int p = 0; p < network->count; p++) {
    const int node = b->order[p];
    const int cell = node / hf_nodes(e);
    network->pores[p] =
        hf_node_weight(e, space->line.weight, node % hf_nodes(e)) *
        hf_jacobian(e, &space->batch[cell / HF_LANES], node % hf_nodes(e))[cell % HF_LANES] *
        space->model->porosity[cell];
    network->rock_type[p] = space->model->rock_type[cell];
    for (int d = 0; d < e.dimension && network->tilt; d++)
      for (int i = 0; i < e.dimension - 1; i++) {
        const int c = hf_side_axis(2 * d, i);
        hf_tilt_of(network, p, d)[i] =
            (float)(width_of(space, node, c) * metric_at(space, node, d, c) /
                    (width_of(space, node, d) * metric_at(space, node, c, c)));
      }
  }
  const hf_mesh *mesh = space->mesh;
  for (int face = mesh->private_face_count; face < mesh->face_count; face++) {
    const int cell = mesh->face_side[face][0] / HF_SIDES;
    space->halo->send[face - mesh->private_face_count] = space->model->rock_type[cell];
  }
  hf_halo_begin(space->halo, 1);
  hf_halo_end(space->halo);
  for (int i = 0; i < (mesh->face_count - mesh->private_face_count) * m; i++)
    network->rock_type[network->count + i] = (int)space->halo->receive[i / m];
  for (int i = 0; i < space->boundary_face_count * m; i++) {
    const int face = space->boundary_faces[i / m];
    b->boundary_index[face] = i / m;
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
  return index * hf_points(b->space->element) + hf_face_point(b->space, side);
}

static int subcell_beyond(const builder *b, int side, int facing) {
  const hf_network *network = b->network;
  if (facing >= 0) return b->position[facing / HF_SIDES];
  if (facing == HF_SIDE_REMOTE) return network->count + outer_point(b, side, facing);
  const hf_boundary *boundary = boundary_of(b->space, side);
  if (!boundary) return b->position[side / HF_SIDES];
  return network->count + network->remote_count + outer_point(b, side, facing);
}

// From the node to the subface on one of its sides, at unit mobility.
static double resistance_to(const builder *b, int side) {
  const hf_space *space = b->space;
  const hf_element e = space->element;
  const int d = side % HF_SIDES / 2;
  const int node = side / HF_SIDES % hf_nodes(e);
  const int along = hf_place_on_line(e, d, node);
  return fabs(space->line.divide[along + side % 2] - space->line.point[along]) /
         (hf_point_weight(e, space->line.weight, hf_line_through(e, d, node)) *
          metric_at(space, side / HF_SIDES, d, d)) /
         hf_boost_at(&b->network->multipliers, side / HF_SIDES / hf_nodes(e), d, along);
}

// Where two sides may lie apart, both measure their drops to the origin.
static double drop_to_origin(const hf_space *space, int node) {
  const int nodes = hf_nodes(space->element);
  return -hf_dot(space->model->fluid.gravity, hf_map_node(space, node / nodes, node % nodes).x);
}

static void measure_link(const builder *b, int side, int link) {
  const hf_space *space = b->space;
  const hf_element e = space->element;
  const int d = side % HF_SIDES / 2;
  const int cell = side / HF_SIDES / hf_nodes(e);
  const int node = side / HF_SIDES % hf_nodes(e);
  const int along = hf_place_on_line(e, d, node);
  double place[3];
  hf_node_place(e, space->line.point, node, place);
  const hf_mapped_point centre = hf_cell_map(space->mesh, cell, place);
  place[d] = space->line.divide[along + side % 2];
  const hf_mapped_point subface = hf_cell_map(space->mesh, cell, place);
  for (int i = 0; i < e.dimension; i++)
    b->drop[link] += space->model->fluid.gravity[i] * (subface.x[i] - centre.x[i]);
  b->resistance[link] = resistance_to(b, side);
  if (!space->mesh->lattice.size[0] || along != side % 2 * (e.n - 1) ||
      space->mesh->face_side[face_of(space, side)][1] == HF_SIDE_BOUNDARY)
    return;
  b->drop[link] = drop_to_origin(space, side / HF_SIDES);
  if (space->mesh->multiplier)
    b->barrier[link] =
        hf_barrier_at(&b->network->multipliers, HF_SIDES * cell + side % HF_SIDES,
                      hf_line_through(e, d, node), space->mesh->multiplier[cell][side % HF_SIDES]);
}

// The next free connection in a group of each direction, of faults and of contacts, and the groups
// taken.
enum { FAULTS = 3, CONTACTS };
typedef struct {
  int next[CONTACTS + 1];
  int groups[2]; // plain ones, and contacts
} places;

static int take_place(places *free, int direction, bool is_contact) {
  int *next = &free->next[is_contact ? CONTACTS : direction];
  if (*next % HF_LANES == 0) *next = HF_LANES * free->groups[is_contact]++;
  return (*next)++;
}

// Goes through the connections, and makes them once there is room.
static void connect(const builder *b, places *free) {
  hf_network *network = b->network;
  for (int p = 0; p < network->count; p++)
    for (int side = HF_SIDES * b->order[p]; side < HF_SIDES * b->order[p] + network->link_count;
         side++) {
      const int facing = hf_facing_side(b->space, side);
      const int beyond = subcell_beyond(b, side, facing);
      if (beyond < p) continue;
      const int link = 2 * take_place(free, side % HF_SIDES / 2,
                                      network->rock_type[beyond] != network->rock_type[p]);
      if (!network->end) continue;
      network->end[link] = p;
      network->end[link + 1] = beyond;
      hf_links_of(network, p)[side % HF_SIDES] = link;
      if (facing >= 0) hf_links_of(network, beyond)[facing % HF_SIDES] = link + 1;
      if (facing == HF_SIDE_REMOTE) network->shared_link[outer_point(b, side, facing)] = link;
      if (facing != HF_SIDE_BOUNDARY) continue;
      const hf_boundary *boundary = boundary_of(b->space, side);
      if (boundary) network->boundary_link[outer_point(b, side, facing)] = link;
      if (!boundary || !boundary->saturation.given) b->resistance[link + 1] = INFINITY;
    }
}

static int node_side_of(const hf_space *space, const hf_fault_half *half) {
  const hf_element e = space->element;
  const int side = half->side % HF_SIDES;
  const int node = hf_on_line(e, side / 2, half->point, side % 2 * (e.n - 1));
  return HF_SIDES * (half->side / HF_SIDES * hf_nodes(e) + node) + side;
}

// A half has the resistance of its subface, but for the smaller area.
static void attach_half(const builder *b, int h, int link) {
  hf_network *network = b->network;
  const hf_fault_half *half = &b->space->faults.half[h];
  const int side = node_side_of(b->space, half);
  const int p = network->end[link] = b->position[side / HF_SIDES];
  double x[3];
  const double narrowing = hf_boundary_point(b->space, half->face, half->point, x) / half->area;
  b->resistance[link] = narrowing * resistance_to(b, side);
  b->barrier[link] =
      narrowing * hf_barrier_at(&network->multipliers, half->side, half->point, half->multiplier);
  b->drop[link] = drop_to_origin(b->space, side / HF_SIDES);
  network->fault_link[h] = link;
  network->next_fault_link[link] = network->first_fault_link[p];
  network->first_fault_link[p] = link;
  int count = 0;
  HF_FOR_FAULT_LINKS (network, p, other)
    count++;
  if (count > network->most_fault_links) network->most_fault_links = count;
}

// As connect().
static void connect_faults(const builder *b, places *free) {
  hf_network *network = b->network;
  const hf_faults *faults = &b->space->faults;
  for (int h = 0; h < faults->count; h += h < faults->private_count ? 2 : 1) {
    const int link = 2 * take_place(free, FAULTS, b->far_type[h] != b->far_type[faults->count + h]);
    if (!network->end) continue;
    attach_half(b, h, link);
    if (h < faults->private_count) {
      attach_half(b, h + 1, link + 1);
      continue;
    }
    const int ghost = network->remote_count - faults->count + h;
    network->shared_link[ghost] = link;
    network->end[link + 1] = network->count + ghost;
    network->rock_type[network->count + ghost] = (int)b->far_type[h];
  }
}

static void join_halves(const builder *b) {
  hf_network *network = b->network;
  hf_fetch_ghosts(network, network->pores);
  for (int i = 0; i < b->space->boundary_face_count * hf_points(b->space->element); i++)
    network->pores[network->count + network->remote_count + i] =
        network->pores[network->end[network->boundary_link[i]]];
  if (network->barrier) hf_fetch_far_ends(network, b->barrier);
  hf_fetch_far_ends(network, b->resistance);
  hf_fetch_far_ends(network, b->drop);
  for (int link = 0; link < 2 * HF_LANES * network->group_count; link += 2) {
    if (network->barrier) {
      HF_OF_LINK(network->barrier, link) = b->barrier[link] + b->barrier[link + 1];
      b->resistance[link] += b->barrier[link];
      b->resistance[link + 1] += b->barrier[link + 1];
    }
    const double resistance = b->resistance[link] + b->resistance[link + 1];
    const bool conducts = resistance > 0 && isfinite(resistance);
    HF_OF_LINK(network->transmissibility, link) = conducts ? 1 / resistance : 0;
    if (network->tilt || hf_is_contact(network, link))
      HF_OF_LINK(network->share, link) = conducts ? b->resistance[link] / resistance : 0.5;
    ((float *)network->pores_beside)[link / 2] =
        (float)fmin(network->pores[network->end[link]], network->pores[network->end[link + 1]]);
    HF_OF_LINK(network->drop, link) = b->drop[link] - b->drop[link + 1];
  }
  for (int group = 0; group < network->group_count; group++)
    network->level[group] = !vany(network->drop[group] != 0);
}

static void map_subfaces(hf_network *network) {
  const hf_element e = network->space->element;
#pragma omp parallel for num_threads(network->space->parts.count)
  for (ptrdiff_t at = 0; at < (ptrdiff_t)network->space->batch_count * hf_subfaces(e); at++) {
    const int m = (int)(at % (e.n + 1));
    const int line = (int)(at % hf_subfaces(e) / (e.n + 1));
    const int d = line / hf_points(e);
    const int node = hf_on_line(e, d, line % hf_points(e), m < e.n ? m : e.n - 1);
    for (int lane = 0; lane < HF_LANES; lane++) {
      const int *links =
          hf_links_of(network, hf_subcell(network, (int)(at / hf_subfaces(e)), node, lane));
      network->across[at][lane] = m < e.n ? links[2 * d] ^ 1 : links[2 * d + 1];
    }
  }
}

static void find_far_types(const builder *b) {
  const hf_faults *faults = &b->space->faults;
  double *own = b->far_type + faults->count;
  for (int h = 0; h < faults->count; h++) {
    const int cell = faults->half[h].side / HF_SIDES;
    own[h] = b->space->model->rock_type[cell];
  }
  hf_faults_swap(faults, own, b->far_type);
}

static void make_room_for_crossings(builder *b, size_t links, hf_arena *arena) {
  hf_network *network = b->network;
  HF_ALLOC(arena, network->barrier, network->group_count);
  HF_ALLOC(&b->scratch, b->barrier, links);
  if (!b->space->faults.any) return;
  HF_ALLOC(arena, network->send, network->remote_count);
  HF_ALLOC(arena, network->receive, network->remote_count);
  HF_ALLOC(arena, network->fault_link, b->space->faults.count);
  HF_ALLOC(arena, network->next_fault_link, links);
  HF_ALLOC(arena, network->first_fault_link, network->count);
  for (int p = 0; p < network->count && network->first_fault_link; p++)
    network->first_fault_link[p] = -1;
}

static hf_status build(builder *b, hf_arena *arena) {
  const hf_space *space = b->space;
  hf_network *network = b->network;
  MPI_Comm comm = space->mesh->comm;
  if (space->skewed)
    HF_ALLOC(arena, network->tilt,
             (size_t)network->count * network->link_count / 2 * (network->link_count / 2 - 1));
  HF_ALLOC(arena, network->number, hf_field_size(space) * HF_LANES);
  HF_ALLOC(arena, network->rock_type, hf_padded_count(network));
  HF_ALLOC(arena, network->pores, hf_padded_count(network));
  HF_ALLOC(arena, network->links, (size_t)network->count * network->link_count);
  HF_ALLOC(arena, network->across, (size_t)space->batch_count * hf_subfaces(space->element));
  HF_ALLOC(arena, network->shared_link, network->remote_count);
  HF_ALLOC(arena, network->boundary_link,
           (size_t)space->boundary_face_count * hf_points(space->element));
  hf_multipliers_init(&network->multipliers, space, arena);
  HF_ALLOC(&b->scratch, b->far_type, 2 * (size_t)space->faults.count);
  HF_ALLOC(&b->scratch, b->order, network->count);
  HF_ALLOC(&b->scratch, b->position, network->count);
  HF_ALLOC(&b->scratch, b->boundary_index, space->mesh->face_count);
  HF_TRY(hf_agree(comm, hf_arena_status(arena)));
  HF_TRY(hf_agree(comm, hf_arena_status(&b->scratch)));
  HF_TRY(hf_agree(comm, hf_order_nodes(space, b->order, b->position)));
  describe_subcells(b);
  find_far_types(b);

  places counted = {0};
  connect(b, &counted);
  connect_faults(b, &counted);
  network->first_contact_group = counted.groups[0];
  network->group_count = counted.groups[0] + counted.groups[1];
  const size_t links = 2 * (size_t)HF_LANES * network->group_count;
  HF_ALLOC(arena, network->end, links);
  HF_ALLOC(arena, network->transmissibility, network->group_count);
  HF_ALLOC(arena, network->pores_beside, network->group_count);
  HF_ALLOC(arena, network->share, network->group_count);
  HF_ALLOC(arena, network->drop, network->group_count);
  HF_ALLOC(arena, network->level, network->group_count);
  HF_ALLOC(&b->scratch, b->resistance, links);
  HF_ALLOC(&b->scratch, b->drop, links);
  if (hf_has_crossings(space->mesh)) make_room_for_crossings(b, links, arena);
  HF_TRY(hf_agree(comm, hf_arena_status(arena)));
  HF_TRY(hf_agree(comm, hf_arena_status(&b->scratch)));
  places free = {.groups = {0, network->first_contact_group}};
  connect(b, &free);
#pragma omp parallel for num_threads(space->parts.count)
  for (int p = 0; p < network->count; p++)
    for (int side = 0; side < network->link_count; side++)
      measure_link(b, HF_SIDES * b->order[p] + side, hf_links_of(network, p)[side]);
  connect_faults(b, &free);
  join_halves(b);
  map_subfaces(network);
  return HF_OK;
}

hf_status hf_network_init(hf_network *network, const hf_space *space, hf_arena *arena) {
  const hf_mesh *mesh = space->mesh;
  const hf_element e = space->element;
  const int most_cells = INT_MAX / (4 * hf_sides(e) * hf_nodes(e));
  HF_TRY(hf_agree(mesh->comm, mesh->cell_count <= most_cells
                                  ? HF_OK
                                  : hf_fail(HF_BAD_INPUT,
                                            "mesh: a rank has %d cells; allowed with gravity or "
                                            "rock types at this degree: %d, so use more ranks",
                                            mesh->cell_count, most_cells)));
  *network =
      (hf_network){.space = space,
                   .count = mesh->cell_count * hf_nodes(e),
                   .remote_count = (mesh->face_count - mesh->private_face_count) * hf_points(e) +
                                   space->faults.count - space->faults.private_count,
                   .send = space->halo->send,
                   .receive = space->halo->receive,
                   .link_count = hf_sides(e)};
  network->total =
      network->count + network->remote_count + space->boundary_face_count * hf_points(e);
  builder b = {.network = network, .space = space};
  const hf_status status = build(&b, arena);
  hf_arena_free(&b.scratch);
  return status;
}
