#include "subcells/active.h"

#include "base/threads.h"

#include <math.h>
#include <string.h>

// A search among the subcells from `first` to `end` - 1, with that part of the stack. A subcell's
// `reach` is the error that its move will pass on. It is negative while the subcell is on the
// stack.
typedef struct {
  hf_newton *newton;
  double floor;
  int first, end;
  int top;      // of the stack, which grows from `first`
  int deferred; // from here to `end` stand subcells with a neighbour in another thread's part
} search;

HF_INLINE void raise_reach(search *s, int p, double reach) {
  hf_newton *newton = s->newton;
  if (!(reach > 2 * fabsf(newton->reach[p]))) return;
  if (newton->reach[p] >= 0) newton->stack[s->top++] = p;
  newton->reach[p] = -(float)reach;
  newton->reached_run[p / HF_RUN] = true;
}

// Returns whether it was left undone.
HF_INLINE bool pass_on(search *s, int link, double move) {
  const hf_network *network = &s->newton->water->network;
  const double reach = move * fabsf(s->newton->slope[link]);
  const int beyond = network->end[link ^ 1];
  if (!(reach > s->floor)) return false;
  if (beyond >= s->first && beyond < s->end) {
    raise_reach(s, beyond, reach);
    return false;
  }
  if (beyond >= network->count && beyond < network->count + network->remote_count)
    network->send[beyond - network->count] = reach;
  return beyond < network->count;
}

// Lets errors spread as the water that mends them would, until they fall below the floor. What
// reaches other ranks is left in the network's `send`.
HF_INLINE void spread_over(int link_count, search *from) {
  search s = *from;
  hf_newton *newton = s.newton;
  const hf_network *network = &newton->water->network;
  const double per_step = 1 / newton->water->step;
  while (s.top > s.first) {
    const int p = newton->stack[--s.top];
    const int *links = network->links + (ptrdiff_t)p * link_count;
    float strongest = 0;
    HF_FOR_SIDES (link_count, side) {
      const float coupling = fabsf(newton->slope[links[side]]);
      strongest = coupling > strongest ? coupling : strongest;
    }
    HF_FOR_FAULT_LINKS (network, p, link)
      strongest = fmaxf(fabsf(newton->slope[link]), strongest);
    const double move = -newton->reach[p] / (network->pores[p] * per_step + strongest);
    bool undone = false;
    HF_FOR_SIDES (link_count, side)
      undone |= pass_on(&s, links[side], move);
    HF_FOR_FAULT_LINKS (network, p, link)
      undone |= pass_on(&s, link, move);
    if (undone)
      newton->stack[--s.deferred] = p;
    else
      newton->reach[p] = -newton->reach[p];
  }
  *from = s;
}

static void spread(search *s) {
  HF_WITH_LINK_COUNT(spread_over, &s->newton->water->network, s);
}

// Gives each thread as many runs with an error, if there are enough. Returns the number of parts.
static int divide(hf_newton *newton, double least, double floor, search parts[]) {
  enum { FEWEST_RUNS = 16 };
  const hf_network *network = &newton->water->network;
  const int runs = hf_run_count(network->count), threads = network->space->parts.count;
  int64_t erring = 0;
  for (int run = 0; run < runs && threads > 1; run++)
    erring += newton->run_error[run] > least;
  const int count = erring >= (int64_t)FEWEST_RUNS * threads ? threads : 1;
  for (int part = 0, first = 0, run = 0, passed = 0; part < count; part++) {
    while (part + 1 < count && passed < erring * (part + 1) / count)
      passed += newton->run_error[run++] > least;
    const int end = part + 1 < count ? run * HF_RUN : network->count;
    parts[part] = (search){newton, floor, first, end, first, end};
    first = end;
  }
  return count;
}

static void search_parts(int count, search parts[], double least) {
#pragma omp for nowait
  for (int part = 0; part < count; part++) {
    search s = parts[part];
    const hf_newton *newton = s.newton;
    for (int run = s.first / HF_RUN; run * HF_RUN < s.end; run++) {
      const int end = newton->run_error[run] > least ? hf_run_end(&newton->water->network, run) : 0;
      for (int p = run * HF_RUN; p < end; p++)
        if (newton->error[p] > least) raise_reach(&s, p, newton->error[p]);
    }
    spread(&s);
    parts[part] = s;
  }
}

static void list_reached(hf_newton *newton) {
  const hf_network *network = &newton->water->network;
  int *restrict rows = newton->linear.subcell;
  float *restrict reach = newton->reach;
  int count = 0;
  for (int run = 0; run < hf_run_count(network->count); run++) {
    if (!newton->reached_run[run]) continue;
    newton->reached_run[run] = false;
    for (int p = run * HF_RUN, end = hf_run_end(network, run); p < end; p++) {
      rows[count] = p;
      count += reach[p] != 0;
      reach[p] = 0;
    }
  }
  newton->linear.count = count;
}

void hf_choose_rows(hf_newton *newton, double least, double floor) {
  const hf_network *network = &newton->water->network;
  memset(network->send, 0, network->remote_count * sizeof *network->send);
  search parts[network->space->parts.count];
  const int count = divide(newton, least, floor, parts);
  HF_ON_THREADS(count, search_parts(count, parts, least));
  search whole = {newton, floor, 0, network->count, 0, network->count};
  for (int part = 0; part < count; part++)
    for (int i = parts[part].deferred; i < parts[part].end; i++)
      newton->stack[whole.top++] = newton->stack[i];
  spread(&whole);
  hf_swap_ghosts(network);
  for (int i = 0; i < network->remote_count; i++)
    raise_reach(&whole, network->end[network->shared_link[i]], network->receive[i]);
  spread(&whole);
  list_reached(newton);
}
