#include "subcells/reconstruct.h"

#include "subcells/flux.h"

// The part of a wanted offset from a node that lies within both limits.
HF_INLINE vreal within(vreal wanted, vreal ahead, vreal behind) {
  const vreal zero = vsplat(0);
  return vclamp(wanted, vmin(vmax(ahead, behind), zero), vmax(vmin(ahead, behind), zero));
}

// The saturations at a line's nodes, between their neighbours beyond the cell.
HF_INLINE void read_line(hf_element e, const hf_subcell_water *water, const vreal *nodes, int d,
                         int j, const int *links, vreal *s) {
  for (int i = 0; i < e.n; i++)
    s[i + 1] = nodes[hf_on_line(e, d, j, i)];
  for (int end = 0; end < 2; end++) {
    vreal found = {0};
    for (int lane = 0; lane < HF_LANES; lane++)
      found[lane] = water->saturation[water->network.end[links[end * e.n * HF_LANES + lane] ^ end]];
    s[end * (e.n + 1)] = found;
  }
}

// Beyond a fault, a line's neighbour is the mean of the subcells on the same curves that it
// touches.
static void read_faults(const hf_subcell_water *water, int b, int d, int j, vreal *s,
                        vmask plain[2]) {
  const hf_network *network = &water->network;
  const hf_faults *faults = &network->space->faults;
  for (const hf_fault_side *side = faults->sides + faults->first_side[b];
       side < faults->sides + faults->first_side[b + 1]; side++) {
    double area = 0;
    double sum = 0;
    for (int i = side->first; i < side->end && side->side % HF_SIDES / 2 == d; i++) {
      const hf_fault_half *half = &faults->half[faults->sorted[i]];
      const int link = network->fault_link[faults->sorted[i]];
      if (half->point != j || !hf_is_plain(network, link)) continue;
      area += half->area;
      sum += half->area * water->saturation[network->end[link ^ 1]];
    }
    if (area == 0) continue;
    const int lane = side->side / HF_SIDES % HF_LANES;
    s[side->side % 2 ? network->space->element.n + 1 : 0][lane] = sum / area;
    plain[side->side % 2][lane] = -1;
  }
}

// Fills offset[link] for the nodes of one line.
HF_INLINE void offset_line(hf_element e, const hf_subcell_water *water, const vreal *nodes, int b,
                           int d, int j, double *offset) {
  const hf_network *network = &water->network;
  const int n = e.n;
  vmask varies = {0};
  for (int i = 1; i < n; i++)
    varies |= nodes[hf_on_line(e, d, j, i)] != nodes[hf_on_line(e, d, j, 0)];
  if (!vany(varies)) return;
  const hf_line_basis *line = &network->space->line;
  const hf_batch *batch = &network->space->batch[b];
  const hf_rock_lanes *rock = batch->rock;
  const int *links = network->across[(ptrdiff_t)b * hf_subfaces(e) + hf_subface(e, d, j, 0)];
  vreal s[HF_MAX_POINTS + 2];
  read_line(e, water, nodes, d, j, links, s);
  vmask plain[2] = {~(vmask){0}, ~(vmask){0}};
  vmask contact[2] = {0};
  for (int end = 0; end < 2 && (batch->borders || network->barrier); end++)
    for (int lane = 0; lane < HF_LANES; lane++) {
      plain[end][lane] = -hf_is_plain(network, links[end * n * HF_LANES + lane]);
      contact[end][lane] = -hf_is_contact(network, links[end * n * HF_LANES + lane]);
    }
  if (network->space->faults.any) read_faults(water, b, d, j, s, plain);
#pragma GCC unroll 3
  for (int m = 0; m <= n; m++) {
    vreal value = vsplat(0);
    for (int i = 0; i < n; i++)
      value += line->on_divide[m][i] * s[i + 1];
    for (int i = m > 0 ? m - 1 : 0; i <= m && i < n; i++) {
      const int end = m - i;
      const int back = i + 2 - 2 * end;
      const vreal own = s[i + 1];
      const vmask rises = value > own;
      vreal ahead = s[i + 2 * end] - own;
      vreal behind = own - s[back];
      // Where there is no neighbour on the same curves, the rock's own bounds stand in.
      if (back == 0 || back == n + 1)
        behind = vselect(plain[1 - end], behind, own - vselect(rises, rock->floor, rock->ceiling));
      if (m == 0 || m == n)
        ahead = vselect(
            plain[end], ahead,
            vselect(contact[end], vsplat(0), vselect(rises, rock->ceiling, rock->floor) - own));
      const vreal limited = within(value - own, ahead, behind);
      for (int lane = HF_LANES - 1; lane >= 0; lane--) // spare lanes see no faults, and go first
        offset[links[m * HF_LANES + lane] ^ (1 - end)] = limited[lane];
    }
  }
}

HF_INLINE void offset_batch(hf_element e, const hf_subcell_water *water, const vreal *field, int b,
                            double *offset) {
#pragma GCC unroll 1
  for (int line = 0; line < e.dimension * hf_points(e); line++)
    offset_line(e, water, field + (ptrdiff_t)b * hf_nodes(e), b, line / hf_points(e),
                line % hf_points(e), offset);
}

static void clear_links(const hf_network *network, double *by_link) {
#pragma omp for
  for (int link = 0; link < 2 * HF_LANES * network->group_count; link++)
    by_link[link] = 0;
}

// A piece of a fault takes the offset of its wall, as far as the subcell beyond allows.
static void offset_faults(const hf_subcell_water *water, double *by_link) {
  const hf_network *network = &water->network;
  const hf_faults *faults = &network->space->faults;
  for (int h = 0; h < faults->count; h++) {
    const int link = network->fault_link[h];
    if (!hf_is_plain(network, link)) continue;
    const int own = network->end[link];
    const vreal wanted =
        vsplat(by_link[hf_links_of(network, own)[faults->half[h].side % HF_SIDES]]);
    const double ahead = water->saturation[network->end[link ^ 1]] - water->saturation[own];
    by_link[link] = within(wanted, vsplat(ahead), wanted)[0];
  }
}

void hf_find_offsets(const hf_subcell_water *water, const vreal *field, double *by_link) {
  const hf_network *network = &water->network;
  const hf_space *space = network->space;
#pragma omp parallel num_threads(space->parts.count)
  {
    clear_links(network, by_link);
#pragma omp for schedule(dynamic, hf_chunk(space))
    for (int b = 0; b < space->batch_count; b++)
      HF_SPECIALISE(offset_batch, space->element, water, field, b, by_link);
  }
  offset_faults(water, by_link);
  hf_fetch_far_ends(network, by_link);
}

// A subcell's own view: the buoyancy across each direction drives one along the others.
static void tilt_subcell(const hf_subcell_water *water, int subcell, double *outward) {
  const hf_network *network = &water->network;
  const int *links = hf_links_of(network, subcell);
  const int dimension = network->link_count / 2;
  double buoyancy[3] = {0};
  for (int d = 0; d < dimension; d++) {
    int count = 0;
    for (int end = 0; end < 2; end++) {
      const int link = links[2 * d + end];
      if (!hf_is_plain(network, link)) continue;
      buoyancy[d] += (2 * end - 1) * hf_outward(link) * HF_OF_LINK(water->cross, link);
      count++;
    }
    if (count == 2) buoyancy[d] /= 2;
  }
  for (int d = 0; d < dimension; d++) {
    double along = 0;
    for (int i = 0; i < dimension - 1; i++)
      along += hf_tilt_of(network, subcell, d)[i] * buoyancy[hf_side_axis(2 * d, i)];
    outward[links[2 * d]] = -along;
    outward[links[2 * d + 1]] = along;
  }
}

void hf_find_cross_buoyancy(hf_subcell_water *water, double *by_link) {
  const hf_network *network = &water->network;
#pragma omp parallel num_threads(network->space->parts.count)
  {
    clear_links(network, by_link);
#pragma omp for
    for (int group = 0; group < network->first_contact_group; group++)
      water->cross[group] = hf_free_buoyancy(water, group);
#pragma omp for
    for (int subcell = 0; subcell < network->count; subcell++)
      tilt_subcell(water, subcell, by_link);
  }
  hf_fetch_far_ends(network, by_link);
#pragma omp parallel for num_threads(network->space->parts.count)
  for (int link = 0; link < 2 * HF_LANES * network->first_contact_group; link += 2) {
    const double share = HF_OF_LINK(network->share, link);
    HF_OF_LINK(water->cross, link) =
        hf_is_plain(network, link) ? share * by_link[link] - (1 - share) * by_link[link + 1] : 0;
  }
}
