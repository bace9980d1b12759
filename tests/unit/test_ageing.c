// The rule for renewing a preconditioner, against the best fixed period for made-up solves.
#include "numbers.h"
#include "pressure/ageing.h"

static const double price = 24, fresh_iterations = 12;

// Each solve drifts alike, and a kept preconditioner is slower by `decay` times its drift. From the
// middle on, one that was made earlier is also slower by `jolt`.
typedef struct {
  double drift, decay, jolt;
} flood;

enum { SOLVES = 400 };

static int iterations_of(flood f, int solve, int made_at) {
  const double jolt = solve >= SOLVES / 2 && made_at < SOLVES / 2 ? f.jolt : 0;
  return (int)lround(fresh_iterations * (1 + jolt + f.decay * f.drift * (solve - made_at)));
}

static double cost_by_the_rule(flood f) {
  hf_ageing ageing = hf_ageing_start(price);
  double cost = price;
  for (int solve = 0, made_at = 0; solve < SOLVES; solve++) {
    if (f.drift > hf_ageing_allowance(&ageing)) {
      hf_ageing_renew(&ageing);
      made_at = solve;
      cost += price;
    }
    const int iterations = iterations_of(f, solve, made_at);
    hf_ageing_record(&ageing, (hf_convergence){true, iterations, f.drift, 1e-3 * f.drift}, 1);
    cost += iterations;
  }
  return cost;
}

static double least_cost_by_a_period(flood f) {
  double least = INFINITY;
  for (int period = 1; period <= SOLVES; period++) {
    double cost = 0;
    for (int solve = 0; solve < SOLVES; solve++)
      cost += (solve % period ? 0 : price) + iterations_of(f, solve, solve - solve % period);
    least = fmin(least, cost);
  }
  return least;
}

static void it_costs_little_more_than_the_best_period(void **state) {
  (void)state;
  const double drifts[] = {1e-4, 0.003, 0.02, 0.1, 0.3}, decays[] = {0, 0.5, 3, 10, 25};
  for (int i = 0; i < COUNT(drifts); i++)
    for (int j = 0; j < COUNT(decays); j++)
      for (int jolt = 0; jolt <= 2; jolt += 2) {
        const flood f = {drifts[i], decays[j], jolt};
        assert_near(cost_by_the_rule(f) / least_cost_by_a_period(f), 1, 0.3);
      }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(it_costs_little_more_than_the_best_period)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
