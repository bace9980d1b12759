#include "subcells/reconstruct.h"

#include "subcells/flux.h"

#include <math.h>

// The weights are those of a guess, and must do no harm if the solution lies far from it.
static const double largest_weight = 8;

// The part of a wanted offset from a node that lies within both limits.
HF_INLINE vreal within(vreal wanted, vreal ahead, vreal behind) {
  const vreal zero = vsplat(0);
  return vclamp(wanted, vmin(vmax(ahead, behind), zero), vmax(vmin(ahead, behind), zero));
}

// Fills offset[link] for the nodes of one line.
static void offset_line(const hf_subcell_water *water, int b, int d, int j, double *offset) {
  const hf_network *network = &water->network;
  const int n = network->space->n;
  const hf_line_basis *line = &network->space->line;
  const hf_rock_lanes *rock = network->space->batch[b].rock;
  const int *links = hf_links_across(network, b, hf_subface(n, d, j, 0));
  vreal s[HF_MAX_POINTS + 2]; // the nodes, between their neighbours beyond the cell
  for (int m = 0; m <= n + 1; m++) {
    vreal found = {0};
    for (int lane = 0; lane < HF_LANES; lane++)
      found[lane] = water->saturation[network->end[m <= n ? links[m * HF_LANES + lane] : links[n * HF_LANES + lane] ^ 1]];
    s[m] = found;
  }
  vmask plain[2] = {0};
  for (int end = 0; end < 2; end++)
    for (int lane = 0; lane < HF_LANES; lane++)
      plain[end][lane] = -hf_is_plain(network, links[end * n * HF_LANES + lane]);
  const double theta = TUNE("THETA", 2);
  for (int m = 0; m <= n; m++) {
    vreal value = vsplat(0);
    for (int i = 0; i < n; i++)
      value += line->on_divide[m][i] * s[i + 1];
    for (int i = m > 0 ? m - 1 : 0; i <= m && i < n; i++) {
      const int end = m - i;
      const int back = i + 2 - 2 * end;
      const vreal own = s[i + 1];
      vreal ahead = s[i + 2 * end] - own;
      vreal behind = own - s[back];
      const double dist = fabs(line->divide[m] - line->point[i]);
      const double gap[2] = {i ? line->point[i] - line->point[i - 1] : 2 * line->point[0],
                             i < n - 1 ? line->point[i + 1] - line->point[i] : 2 * line->point[0]};
      ahead *= fmin(1, theta * dist / gap[end]);
      behind *= fmin(TUNE("BCAP", 1), theta * dist / gap[1 - end]);
      // With no neighbour behind, the rock's own bounds stand in.
      if (back == 0 || back == n + 1)
        behind = vselect(plain[1 - end], behind,
                         TUNE("WALL", 1) * (own - vselect(ahead > 0, rock->floor, rock->ceiling)));
      vreal limited = within(value - own, ahead, behind);
      if (m == 0 || m == n) limited = vselect(plain[end], limited, vsplat(0));
      for (int lane = 0; lane < HF_LANES; lane++)
        offset[links[m * HF_LANES + lane] ^ (1 - end)] = limited[lane];
    }
  }
}

static void weigh_group(hf_subcell_water *water, int group, const double *offset) {
  for (int end = 0; end < 2; end++) {
    vreal node[2] = {0};
    vreal subface[2] = {0};
    for (int lane = 0; lane < HF_LANES; lane++) {
      const int link = 2 * (group * HF_LANES + lane) + end;
      const int subcell = water->network.end[link];
      const hf_state *at_node = &water->state[subcell];
      const hf_state there =
          offset[link] == 0
              ? *at_node
              : hf_state_at(hf_table_of(water, subcell), water->saturation[subcell] + offset[link]);
      for (int fluid = HF_WATER; fluid <= HF_OIL; fluid++) {
        node[fluid][lane] = at_node->value[fluid];
        subface[fluid][lane] = there.value[fluid];
      }
    }
    // A fluid that hardly moves has no meaningful ratio.
    const vreal faint = TUNE("FAINT", 1e-6) * (node[HF_WATER] + node[HF_OIL]);
    for (int fluid = HF_WATER; fluid <= HF_OIL; fluid++)
      water->weight[group][end][fluid] = vnarrow(
          vclamp((subface[fluid] + faint) / (node[fluid] + faint),
                 vsplat(1 / TUNE("LW", largest_weight)), vsplat(TUNE("LW", largest_weight))));
  }
}

static void clear_boundary(const hf_network *network, double *by_link) {
#pragma omp for
  for (int link = 0; link < 2 * HF_LANES * network->group_count; link++)
    by_link[link] = 0;
}

void hf_reconstruct(hf_subcell_water *water, double *by_link) {
  const hf_network *network = &water->network;
  const hf_space *space = network->space;
#pragma omp parallel num_threads(space->parts.count)
  {
    clear_boundary(network, by_link);
#pragma omp for
    for (int b = 0; b < space->batch_count; b++)
      for (int line = 0; line < 2 * space->n; line++)
        offset_line(water, b, line / space->n, line % space->n, by_link);
  }
  hf_fetch_far_ends(network, by_link);
#pragma omp parallel for num_threads(space->parts.count)
  for (int group = 0; group < network->group_count; group++)
    weigh_group(water, group, by_link);
}

// A subcell's own view: the buoyancy across each direction drives one along it.
static void tilt_subcell(const hf_subcell_water *water, int subcell, double *outward) {
  const hf_network *network = &water->network;
  const int *links = network->link[subcell];
  for (int d = 0; d < 2; d++) {
    double sum = 0;
    int count = 0;
    for (int end = 0; end < 2; end++) {
      const int link = links[2 * (1 - d) + end];
      if (!hf_is_plain(network, link)) continue;
      sum += (2 * end - 1) * hf_outward(link) * HF_OF_LINK(water->cross, link);
      count++;
    }
    const double along = count ? network->tilt[subcell][d] * sum / count : 0;
    outward[links[2 * d]] = -along;
    outward[links[2 * d + 1]] = along;
  }
}

void hf_find_cross_buoyancy(hf_subcell_water *water, double *by_link) {
  const hf_network *network = &water->network;
#pragma omp parallel num_threads(network->space->parts.count)
  {
    clear_boundary(network, by_link);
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
