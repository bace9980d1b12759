// What the network swaps with other ranks. Ghosts beyond faces come before those beyond faults.
#include "subcells/network.h"

void hf_swap_ghosts(const hf_network *network) {
  const hf_space *space = network->space;
  const hf_faults *faults = &space->faults;
  hf_halo *halo = space->halo;
  const int by_faces = network->remote_count - (faults->count - faults->private_count);
  for (int i = 0; i < by_faces && faults->any; i++)
    halo->send[i] = network->send[i];
  hf_halo_begin(halo, hf_points(space->element));
  hf_halo_end(halo);
  if (!faults->any) return; // the halo's buffers are the network's
  for (int i = 0; i < by_faces; i++)
    network->receive[i] = halo->receive[i];
  hf_overlaps_swap(&faults->remote, faults->comm, 1, network->send + by_faces,
                   network->receive + by_faces);
}

void hf_fetch_ghosts(const hf_network *network, double *by_subcell) {
  for (int i = 0; i < network->remote_count; i++)
    network->send[i] = by_subcell[network->end[network->shared_link[i]]];
  hf_swap_ghosts(network);
  for (int i = 0; i < network->remote_count; i++)
    by_subcell[network->count + i] = network->receive[i];
}

void hf_fetch_far_ends(const hf_network *network, double *by_link) {
  for (int i = 0; i < network->remote_count; i++)
    network->send[i] = by_link[network->shared_link[i]];
  hf_swap_ghosts(network);
  for (int i = 0; i < network->remote_count; i++)
    by_link[network->shared_link[i] ^ 1] = network->receive[i];
}
