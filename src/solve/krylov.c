#include "solve/krylov.h"

#include "base/threads.h"

#include <math.h>
#include <string.h>

// Shorter loops are not worth waking the threads.
static bool is_threaded(ptrdiff_t size) {
  return size > 8192 && omp_get_max_threads() > 1;
}

double hf_local_dot(const hf_layout *layout, const double *x, const double *y) {
  const ptrdiff_t size = layout->private_size;
  double sum = 0;
  if (is_threaded(size)) {
#pragma omp parallel for simd simdlen(16) reduction(+ : sum)
    for (ptrdiff_t i = 0; i < size; i++)
      sum += x[i] * y[i];
  } else {
#pragma omp simd simdlen(16) reduction(+ : sum)
    for (ptrdiff_t i = 0; i < size; i++)
      sum += x[i] * y[i];
  }
  for (ptrdiff_t i = size; i < layout->size; i++)
    sum += 0.5 * x[i] * y[i];
  return sum;
}

static void combine(ptrdiff_t size, double a, const double *x, double b, double *y) {
#pragma omp for simd nowait
  for (ptrdiff_t i = 0; i < size; i++)
    y[i] = b == 0 ? a * x[i] : a * x[i] + b * y[i];
}

void hf_combine(ptrdiff_t size, double a, const double *x, double b, double *y) {
  HF_ON_THREADS(is_threaded(size) ? omp_get_max_threads() : 1, combine(size, a, x, b, y));
}

static double dot(const hf_layout *layout, const double *x, const double *y) {
  double sum = hf_local_dot(layout, x, y);
  hf_reduce(layout->comm, layout->profile, MPI_SUM, 1, &sum);
  return sum;
}

typedef struct {
  const hf_layout *layout;
  hf_operator matrix;
  const hf_global_term *term;
  const double *residual;
  double *direction, *image; // the matrix's image of the direction
  double *z, *z_image;       // the preconditioned residual, if the matrix is applied to that
  double energy, curvature;  // residual . z, and direction . image
} cg_state;

// Returns x . y for the image y of x. In the same reduction, `*other` is summed over the ranks.
static double multiply(const cg_state *s, const double *x, double *y, double *other) {
  const hf_global_term *term = s->term;
  const int first = term ? term->count : 0;
  double own[HF_CG_SUMS];
  double *sums = term ? term->sums : own;
  s->matrix.apply(s->matrix.context, x, y);
  if (term) term->begin(term->context, x);
  sums[first] = hf_local_dot(s->layout, x, y);
  sums[first + 1] = *other;
  hf_reduce(s->layout->comm, s->layout->profile, MPI_SUM, first + HF_CG_SUMS, sums);
  *other = sums[first + 1];
  return sums[first] + (term ? term->end(term->context, y) : 0);
}

// The classical iteration, in two halves. Between them z lies in `image`.
static void measure_alone(cg_state *s, hf_operator preconditioner) {
  preconditioner.apply(preconditioner.context, s->residual, s->image);
  s->energy = dot(s->layout, s->residual, s->image);
}

static void turn_alone(cg_state *s, double kept) {
  hf_combine(s->layout->size, 1, s->image, kept, s->direction);
  s->curvature = multiply(s, s->direction, s->image, &(double){0});
}

// Both products in one reduction (Chronopoulos and Gear, 1989). The matrix is applied before the
// energy is known, and so in vain if that has reached the goal.
static void measure_and_turn(cg_state *s, hf_operator preconditioner, bool is_first) {
  const hf_layout *layout = s->layout;
  preconditioner.apply(preconditioner.context, s->residual, s->z);
  double energy = hf_local_dot(layout, s->residual, s->z);
  const double curvature = multiply(s, s->z, s->z_image, &energy);
  const double kept = is_first ? 0 : energy / s->energy;
  s->energy = energy;
  s->curvature = curvature - kept * kept * s->curvature;
  hf_combine(layout->size, 1, s->z, kept, s->direction);
  hf_combine(layout->size, 1, s->z_image, kept, s->image);
}

static bool has_company(const hf_layout *layout) {
  int ranks = 1;
  MPI_Comm_size(layout->comm, &ranks);
  return ranks > 1;
}

int hf_cg_vectors(const hf_layout *layout) {
  return has_company(layout) ? 4 : 2;
}

hf_convergence hf_cg(const hf_layout *layout, hf_operator matrix, const hf_global_term *term,
                     hf_operator preconditioner, hf_cg_goal goal, double *x, double *residual,
                     double *work) {
  const ptrdiff_t size = layout->size;
  const bool may_merge = has_company(layout);
  cg_state s = {layout, matrix, term, residual, .direction = work, .image = work + size};
  if (may_merge) s.z = work + 2 * size, s.z_image = work + 3 * size;
  bool merges = may_merge;
  merges ? measure_and_turn(&s, preconditioner, true) : measure_alone(&s, preconditioner);
  hf_convergence result = {.initial = sqrt(s.energy), .final = sqrt(s.energy)};
  if (goal.largest_initial > 0 && result.initial > goal.largest_initial) return result;
  const double scale = fmax(goal.scale, result.initial);
  const double target =
      fmin(fmax(goal.reduction * result.initial, goal.lowest * scale), goal.highest * scale);

  double kept = 0;    // of the last direction: the square of the last ratio of two norms
  double slowest = 0; // the largest such ratio
  while (result.final > target && result.iterations < goal.max_iterations) {
    if (!merges) turn_alone(&s, kept);
    const double step = s.energy / s.curvature;
    hf_combine(size, step, s.direction, 1, x);
    hf_combine(size, -step, s.image, 1, residual);
    result.iterations++;
    if (goal.may_predict && result.iterations > 2 && slowest * result.final <= target) {
      result.final *= slowest;
      break;
    }
    const double previous = s.energy;
    merges = may_merge && (kept > 0 ? sqrt(kept) : 0.2) * result.final > target; // not the last
    merges ? measure_and_turn(&s, preconditioner, false) : measure_alone(&s, preconditioner);
    kept = s.energy / previous;
    slowest = fmax(slowest, sqrt(kept));
    result.final = sqrt(s.energy);
  }
  result.converged = result.final <= target && isfinite(result.final);
  return result;
}

// The least-squares problem of one GMRES cycle, kept triangular by Givens rotations.
typedef struct {
  double column[HF_GMRES_RESTART][HF_GMRES_RESTART + 1];
  double cosine[HF_GMRES_RESTART], sine[HF_GMRES_RESTART], right[HF_GMRES_RESTART + 1];
} hessenberg;

// Returns the new residual norm.
static double rotate_column(hessenberg *h, int j) {
  double *column = h->column[j];
  for (int i = 0; i < j; i++) {
    const double upper = h->cosine[i] * column[i] + h->sine[i] * column[i + 1];
    column[i + 1] = h->cosine[i] * column[i + 1] - h->sine[i] * column[i];
    column[i] = upper;
  }
  const double length = hypot(column[j], column[j + 1]);
  h->cosine[j] = column[j] / length;
  h->sine[j] = column[j + 1] / length;
  column[j] = length;
  h->right[j + 1] = -h->sine[j] * h->right[j];
  h->right[j] *= h->cosine[j];
  return fabs(h->right[j + 1]);
}

// Classical Gram-Schmidt, in one reduction: the length of what is left follows by Pythagoras. Each
// such difference magnifies the round-off in the basis, so once `growth` is large it is measured.
static void orthonormalise(const hf_layout *layout, int count, double *basis, double *column,
                           double *growth) {
  const ptrdiff_t size = layout->size;
  double *next = basis + count * size;
  for (int i = 0; i <= count; i++)
    column[i] = hf_local_dot(layout, basis + i * size, next);
  hf_reduce(layout->comm, layout->profile, MPI_SUM, count + 1, column);
  double square = column[count];
  for (int i = 0; i < count; i++) {
    hf_combine(size, -column[i], basis + i * size, 1, next);
    square -= column[i] * column[i];
  }
  *growth = count == 0 ? 1 : square > 0 ? *growth * column[count] / square : INFINITY;
  column[count] = sqrt(*growth < 1e7 ? square : dot(layout, next, next));
  if (column[count] > 0) hf_combine(size, 1 / column[count], next, 0, next);
}

static void minimiser(hessenberg *h, int count, ptrdiff_t size, const double *basis, double *sum) {
  for (int j = count - 1; j >= 0; j--) {
    const double weight = h->right[j] / h->column[j][j];
    for (int i = 0; i < j; i++)
      h->right[i] -= weight * h->column[j][i];
    hf_combine(size, weight, basis + j * size, j < count - 1, sum);
  }
}

hf_convergence hf_gmres(const hf_layout *layout, hf_operator matrix, hf_operator preconditioner,
                        double reduction, int max_iterations, const double *b, double *x,
                        double *work) {
  const ptrdiff_t size = layout->size;
  double *direction = work;
  double *sum = work + size;
  double *basis = work + 2 * size;
  memset(x, 0, size * sizeof *x);
  hf_combine(size, 1, b, 0, basis);
  hessenberg h;
  double growth = 1;
  orthonormalise(layout, 0, basis, h.right, &growth);
  hf_convergence result = {.initial = h.right[0], .final = h.right[0]};
  const double target = reduction * result.initial;

  for (int j = 0; result.final > target && result.iterations < max_iterations;) {
    preconditioner.apply(preconditioner.context, basis + j * size, direction);
    matrix.apply(matrix.context, direction, basis + (j + 1) * size);
    orthonormalise(layout, j + 1, basis, h.column[j], &growth);
    result.final = rotate_column(&h, j++);
    const bool done = ++result.iterations == max_iterations || !(result.final > target);
    if (!done && j < HF_GMRES_RESTART) continue;

    minimiser(&h, j, size, basis, sum);
    preconditioner.apply(preconditioner.context, sum, direction);
    hf_combine(size, 1, direction, 1, x);
    if (done) break;
    matrix.apply(matrix.context, x, basis);
    hf_combine(size, 1, b, -1, basis);
    orthonormalise(layout, 0, basis, h.right, &growth);
    j = 0;
  }
  result.converged = result.final <= target && isfinite(result.final);
  return result;
}
