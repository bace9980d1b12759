#include "subcells/reconstruct.h"

#include "subcells/flux.h"

// The weights are those of a guess, and must do no harm if the solution lies far from it.
static const double largest_weight = 8;

// The part of a wanted offset from a node that lies within both limits.
HF_INLINE vreal within(vreal wanted, vreal ahead, vreal behind) {
  const vreal zero = vsplat(0);
  return vclamp(wanted, vmin(vmax(ahead, behind), zero), vmax(vmin(ahead, behind), zero));
}

// The saturations at a line's nodes, between their neighbours beyond the cell.
HF_INLINE void read_line(const hf_subcell_water *water, const int *links, vreal *s) {
  const int n = water->network.space->element.n;
  for (int m = 0; m <= n + 1; m++) {
    vreal found = {0};
    for (int lane = 0; lane < HF_LANES; lane++) {
      const int link = m <= n ? links[m * HF_LANES + lane] : links[n * HF_LANES + lane] ^ 1;
      found[lane] = water->saturation[water->network.end[link]];
    }
    s[m] = found;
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
static void offset_line(const hf_subcell_water *water, int b, int d, int j, double *offset) {
  const hf_network *network = &water->network;
  const hf_element e = network->space->element;
  const int n = e.n;
  const hf_line_basis *line = &network->space->line;
  const hf_rock_lanes *rock = network->space->batch[b].rock;
  const int *links = hf_links_across(network, b, hf_subface(e, d, j, 0));
  vreal s[HF_MAX_POINTS + 2];
  read_line(water, links, s);
  vmask varies = {0};
  for (int i = 1; i < n; i++)
    varies |= s[i + 1] != s[i];
  if (!vany(varies)) return;
  vmask plain[2] = {0};
  vmask contact[2] = {0};
  for (int end = 0; end < 2; end++)
    for (int lane = 0; lane < HF_LANES; lane++) {
      plain[end][lane] = -hf_is_plain(network, links[end * n * HF_LANES + lane]);
      contact[end][lane] = -hf_is_contact(network, links[end * n * HF_LANES + lane]);
    }
  if (network->space->faults.any) read_faults(water, b, d, j, s, plain);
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

// Both fluids' mobilities at one end of a group, with its saturation offset.
HF_INLINE void mobilities_at(const hf_subcell_water *water, const int *ends, vreal offset,
                             vreal mobility[2]) {
  const double *rows[HF_LANES];
  vreal beyond = {0};
  for (int lane = 0; lane < HF_LANES; lane++) {
    const hf_state_table *table = hf_table_of(water, ends[2 * lane]);
    double own = 0;
    rows[lane] =
        table->rows[hf_state_row(table, water->saturation[ends[2 * lane]] + offset[lane], &own)]
            .value;
    beyond[lane] = own;
  }
  vreal row[2 * HF_STATE_WIDTH];
  vload_lanes(2 * HF_STATE_WIDTH, rows, row);
  for (int fluid = HF_WATER; fluid <= HF_OIL; fluid++)
    mobility[fluid] = row[fluid] + beyond * row[HF_STATE_WIDTH + fluid];
}

HF_INLINE void weigh_end(hf_subcell_water *water, int group, int end, const double *by_link) {
  const ptrdiff_t first = 2 * (ptrdiff_t)HF_LANES * group + end;
  const hf_end state = hf_end_of(water, group, end);
  const vreal node[2] = {state.water.value, state.oil.value};
  vreal offset = {0};
  for (int lane = 0; lane < HF_LANES && by_link; lane++)
    offset[lane] = by_link[first + 2 * lane];
  vreal weight[2] = {vsplat(1), vsplat(1)};
  for (int fluid = HF_WATER; fluid <= HF_OIL && !by_link; fluid++)
    weight[fluid] = vwiden(water->weight[group][end][fluid]);
  if (vany(offset != 0)) {
    vreal subface[2];
    mobilities_at(water, water->network.end + first, offset, subface);
    for (int fluid = 0; fluid < HF_FLUIDS && water->fluidity[0]; fluid++)
      subface[fluid] *= hf_at_ends(&water->network, water->fluidity[fluid], group, end);
    // A fluid that hardly moves has no meaningful ratio.
    const vreal faint = 1e-6 * (node[HF_WATER] + node[HF_OIL]);
    for (int fluid = HF_WATER; fluid <= HF_OIL; fluid++)
      weight[fluid] = vclamp((subface[fluid] + faint) / (node[fluid] + faint),
                             vsplat(1 / largest_weight), vsplat(largest_weight));
  }
  for (int fluid = HF_WATER; fluid <= HF_OIL; fluid++)
    water->weight[group][end][fluid] = vnarrow(weight[fluid]);
  water->mobility[group][end] = weight[HF_WATER] * node[HF_WATER] + weight[HF_OIL] * node[HF_OIL];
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

static void find_offsets(const hf_subcell_water *water, double *by_link) {
  const hf_network *network = &water->network;
  const hf_space *space = network->space;
  const int points = hf_points(space->element);
#pragma omp parallel num_threads(space->parts.count)
  {
    clear_links(network, by_link);
#pragma omp for
    for (int b = 0; b < space->batch_count; b++)
      for (int line = 0; line < space->element.dimension * points; line++)
        offset_line(water, b, line / points, line % points, by_link);
  }
  offset_faults(water, by_link);
  hf_fetch_far_ends(network, by_link);
}

void hf_reconstruct(hf_subcell_water *water, double *by_link) {
  const hf_network *network = &water->network;
  if (by_link) find_offsets(water, by_link);
#pragma omp parallel for num_threads(network->space->parts.count)
  for (int group = 0; group < network->group_count; group++) {
    hf_prefetch_ahead(water, group);
    weigh_end(water, group, 0, by_link);
    weigh_end(water, group, 1, by_link);
  }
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
