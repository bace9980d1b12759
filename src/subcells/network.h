// The subcells and the connections between them, as a graph with no dimension of its own.
//
// Each node has a subcell, as large as its quadrature weight. They are numbered as order.h says.
// Ghosts follow them: first those of other ranks, then the boundary's.
//
// Connection c runs from subcell end[2 c] to subcell end[2 c + 1]. A link is an index into `end`,
// so link ^ 1 is the far end. At a wall both ends are the same. The side of a fault is a wall too,
// and each of its pieces is a further connection, with a ghost of its own if it leads to another
// rank.
#ifndef HF_SUBCELLS_NETWORK_H
#define HF_SUBCELLS_NETWORK_H

#include "subcells/multipliers.h"

typedef struct {
  const hf_space *space;
  int count, remote_count, total; // subcells; ghosts on other ranks; all, with the ghosts
  int *number;                    // by place in a field [batch][node][lane]; spare lanes repeat
  int *rock_type;                 // ghosts too
  double *pores;                  // likewise
  int link_count, *links;         // [subcell][link_count], in the order of a cell's sides
  int (*across)[HF_LANES];        // [batch][subface]: the link that runs across it as the line does
  // [subcell][direction][other direction]: the flux that cross terms drive along the first, per
  // unit of that along the other. NULL if no rank has any.
  float *tilt;

  // Connections come in groups of HF_LANES. Each direction has groups of its own, and those between
  // rock types have the last. Spare ones join subcell 0 to itself.
  int group_count, first_contact_group;
  int *end;
  vreal *transmissibility;
  vfloat *pores_beside; // the smaller end's
  vreal *share; // of the resistance, that of the first end's half; for contacts and cross terms
  vreal *drop;  // g . (second end - first end)
  bool *level;  // the group has no drop

  int *shared_link;       // by remote ghost: the link of our own subcell to it
  int *boundary_link;     // [named boundary face][point]: likewise
  double *send, *receive; // by remote ghost, for hf_swap_ghosts()

  hf_multipliers multipliers;
  vreal *barrier; // the part of the resistance that multipliers add; NULL without them and faults

  // With faults; otherwise NULL.
  int *fault_link;                         // by half of a piece: the link out of its subcell
  int *first_fault_link, *next_fault_link; // by subcell, and by link; -1 ends the list
  int most_fault_links;                    // of a subcell
} hf_network;

// NOLINTBEGIN(bugprone-macro-parentheses): the counter is declared
#define HF_FOR_FAULT_LINKS(network, subcell, link)                                                 \
  for (int link = (network)->first_fault_link ? (network)->first_fault_link[subcell] : -1;         \
       (link) >= 0; (link) = (network)->next_fault_link[link])
// NOLINTEND(bugprone-macro-parentheses)

// Collective. The arrays belong to the arena.
hf_status hf_network_init(hf_network *network, const hf_space *space, hf_arena *arena);

// Collective. Fills `receive` from what the other ranks have in `send`.
void hf_swap_ghosts(const hf_network *network);

// Collective. Gives the remote ghosts their values.
void hf_fetch_ghosts(const hf_network *network, double *by_subcell);

// Collective. Gives the links of the remote ghosts their values.
void hf_fetch_far_ends(const hf_network *network, double *by_link);

HF_INLINE int hf_subcell(const hf_network *network, int batch, int node, int lane) {
  return network
      ->number[((ptrdiff_t)batch * hf_nodes(network->space->element) + node) * HF_LANES + lane];
}

HF_INLINE int *hf_links_of(const hf_network *network, int subcell) {
  return network->links + (ptrdiff_t)subcell * network->link_count;
}

// The other directions are counted as hf_side_axis() has it.
HF_INLINE float *hf_tilt_of(const hf_network *network, int subcell, int d) {
  const int dimension = network->link_count / 2;
  return network->tilt + ((ptrdiff_t)subcell * dimension + d) * (dimension - 1);
}

// 1 if a link's connection runs away from its subcell, and otherwise -1.
HF_INLINE double hf_outward(int link) {
  static const double sign[2] = {1, -1};
  return sign[link & 1];
}

// The links across one subface of a batch.
HF_INLINE const int *hf_links_across(const hf_network *network, int batch, int subface) {
  return network->across[(ptrdiff_t)batch * hf_subfaces(network->space->element) + subface];
}

// The link out of a cell at point j of a side.
HF_INLINE int hf_link_out(const hf_network *network, int batch, int side, int j, int lane) {
  const hf_element e = network->space->element;
  return hf_links_across(network, batch, hf_subface(e, side / 2, j, side % 2 * e.n))[lane] ^
         (1 - side % 2);
}

HF_INLINE bool hf_is_contact(const hf_network *network, int link) {
  return link >= 2 * HF_LANES * network->first_contact_group;
}

// Whether a link joins two saturations on the same curves.
HF_INLINE bool hf_is_plain(const hf_network *network, int link) {
  return !hf_is_contact(network, link) && ((const double *)network->transmissibility)[link / 2] > 0;
}

// A pack is HF_LANES subcells in a row. The spare lanes of the last hold nothing of use.
HF_INLINE int hf_pack_count(const hf_network *network) {
  return (network->count + HF_LANES - 1) / HF_LANES;
}

// Room for all packs and ghosts.
HF_INLINE int hf_padded_count(const hf_network *network) {
  return network->total + HF_LANES;
}

HF_INLINE int hf_pack_member(const hf_network *network, int pack, int lane) {
  return pack * HF_LANES + lane < network->count ? pack * HF_LANES + lane : network->count - 1;
}

// What leaves a pack's subcells, of a flux by group.
HF_INLINE vreal hf_pack_outflow(int link_count, const hf_network *network, const vreal *flux,
                                int pack) {
  vreal outflow = {0};
#pragma GCC unroll 8
  for (int lane = 0; lane < HF_LANES; lane++) {
    const int subcell = hf_pack_member(network, pack, lane);
    const int *links = network->links + (ptrdiff_t)subcell * link_count;
    double sum = 0;
    HF_FOR_SIDES (link_count, side)
      sum += hf_outward(links[side]) * ((const double *)flux)[links[side] >> 1];
    HF_FOR_FAULT_LINKS (network, subcell, link)
      sum += hf_outward(link) * ((const double *)flux)[link >> 1];
    outflow[lane] = sum;
  }
  return outflow;
}

// Calls an HF_INLINE kernel whose first argument is a subcell's number of links, as a constant.
#define HF_WITH_LINK_COUNT(kernel, network, ...)                                                   \
  ((network)->link_count == 4 ? kernel(4, __VA_ARGS__) : kernel(6, __VA_ARGS__))

// A connection's value in an array of groups.
#define HF_OF_LINK(groups, link) (((double *)(groups))[(link) >> 1])

#endif
