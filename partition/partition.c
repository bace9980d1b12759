#include "partition/partition.h"

#include "base/arena.h"

#include <metis.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum {
  // With fewer vertices to a part, METIS may run out of them, and complains on standard output.
  FEWEST_FOR_METIS = 8,
  // With fewer, the k-way method balances poorly. With more, it is faster than recursive bisection.
  FEWEST_FOR_KWAY = 256,
  IMBALANCE_PER_MILLE = 10
};

// Cuts a breadth-first order into equal runs.
static hf_status split_by_search(const hf_graph *graph, int parts, hf_arena *scratch, int part[]) {
  const int count = graph->vertex_count;
  int *queue = hf_alloc(scratch, count, sizeof *queue);
  bool *seen = hf_alloc(scratch, count, sizeof *seen);
  HF_TRY(hf_arena_status(scratch));

  const int used_parts = parts < count ? parts : count;
  for (int head = 0, tail = 0, root = 0; head < count; head++) {
    if (head == tail) {
      while (seen[root])
        root++;
      seen[root] = true;
      queue[tail++] = root;
    }
    const int vertex = queue[head];
    part[vertex] = (int)((int64_t)head * used_parts / count);
    for (int i = graph->start[vertex]; i < graph->start[vertex + 1]; i++) {
      const int next = graph->neighbour[i];
      if (!seen[next]) queue[tail++] = next;
      seen[next] = true;
    }
  }
  return HF_OK;
}

// The width of idx_t is fixed when METIS is built.
static idx_t *copy_indices(const int values[], int count, hf_arena *arena) {
  idx_t *copy = hf_alloc(arena, count, sizeof *copy);
  for (int i = 0; copy && i < count; i++)
    copy[i] = values[i];
  return copy;
}

static hf_status split_by_metis(const hf_graph *graph, int parts, hf_arena *scratch, int part[]) {
  const int count = graph->vertex_count;
  idx_t *start = copy_indices(graph->start, count + 1, scratch);
  idx_t *neighbour = copy_indices(graph->neighbour, graph->start[count], scratch);
  idx_t *weight = graph->weight ? copy_indices(graph->weight, count, scratch) : NULL;
  idx_t *edge_weight =
      graph->edge_weight ? copy_indices(graph->edge_weight, graph->start[count], scratch) : NULL;
  idx_t *label = hf_alloc(scratch, count, sizeof *label);
  HF_TRY(hf_arena_status(scratch));

  idx_t options[METIS_NOPTIONS];
  METIS_SetDefaultOptions(options);
  options[METIS_OPTION_SEED] = 1;
  const bool kway = count / parts >= FEWEST_FOR_KWAY;
  if (kway) options[METIS_OPTION_UFACTOR] = IMBALANCE_PER_MILLE;

  // METIS traps these signals while it works, and puts the handlers back without their flags.
  struct sigaction on_terminate, on_abort;
  sigaction(SIGTERM, NULL, &on_terminate);
  sigaction(SIGABRT, NULL, &on_abort);
  idx_t vertex_count = count, constraints = 1, part_count = parts, cut = 0;
  const int result = (kway ? METIS_PartGraphKway : METIS_PartGraphRecursive)(
      &vertex_count, &constraints, start, neighbour, weight, NULL, edge_weight, &part_count, NULL,
      NULL, options, &cut, label);
  sigaction(SIGTERM, &on_terminate, NULL);
  sigaction(SIGABRT, &on_abort, NULL);
  if (result != METIS_OK)
    return hf_fail(HF_FAILED, "METIS %s while splitting %d vertices into %d parts",
                   result == METIS_ERROR_MEMORY ? "ran out of memory" : "failed or was interrupted",
                   count, parts);

  for (int vertex = 0; vertex < count; vertex++)
    part[vertex] = (int)label[vertex];
  return HF_OK;
}

static hf_status split(const hf_graph *graph, int parts, hf_arena *scratch, int part[]) {
  const int count = graph->vertex_count;
  if (count / parts < FEWEST_FOR_METIS || graph->start[count] == 0)
    return split_by_search(graph, parts, scratch, part);

  bool *used = hf_alloc(scratch, parts, sizeof *used);
  HF_TRY(split_by_metis(graph, parts, scratch, part));
  for (int vertex = 0; vertex < count; vertex++)
    used[part[vertex]] = true;
  for (int i = 0; i < parts; i++) // METIS reports success with empty parts, too
    if (!used[i]) return split_by_search(graph, parts, scratch, part);
  return HF_OK;
}

hf_status hf_partition_graph(const hf_graph *graph, int parts, int part[]) {
  if (parts < 1) return hf_fail(HF_BAD_INPUT, "%d parts: there must be at least 1", parts);
  if (parts == 1) { // METIS divides by zero
    memset(part, 0, graph->vertex_count * sizeof *part);
    return HF_OK;
  }
  hf_arena scratch = {0};
  const hf_status status = split(graph, parts, &scratch, part);
  hf_arena_free(&scratch);
  return status;
}
