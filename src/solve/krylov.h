// Krylov solvers on vectors whose last entries are held by two ranks at once. All collective.
#ifndef HF_SOLVE_KRYLOV_H
#define HF_SOLVE_KRYLOV_H

#include "base/arena.h"
#include "base/profile.h"

#include <stdbool.h>

typedef struct {
  MPI_Comm comm;
  hf_profile *profile;
  ptrdiff_t size, private_size; // entries from private_size on have a twin on another rank
} hf_layout;

// This rank's share of a dot product.
double hf_local_dot(const hf_layout *layout, const double *x, const double *y);

// y = a x + b y. With b = 0, y is not read.
void hf_combine(ptrdiff_t size, double a, const double *x, double b, double *y);

typedef struct {
  void (*apply)(void *context, const double *x, double *y);
  void *context;
} hf_operator;

typedef struct {
  bool converged;
  int iterations;
  double initial, final; // norms of the residual
} hf_convergence;

// CG measures residuals in the preconditioner's norm, which approximates the error's energy. It
// stops at `reduction` times the initial norm, kept between `lowest` and `highest` times the
// larger of that norm and `scale`.
typedef struct {
  double reduction, lowest, highest, scale;
  double largest_initial; // unless 0, a larger initial norm fails at once
  int max_iterations;
  // The last norm costs a preconditioning and serves only to stop. With this it is not measured, if
  // the slowest of the earlier iterations would have reached the goal.
  bool may_predict;
} hf_cg_goal;

// A term of the matrix that needs sums over all ranks, which ride on CG's own reduction. For each
// product, `begin` fills this rank's `count` sums. Once they are added up, `end` adds the term's
// product to y, and returns x . that product, over all ranks.
typedef struct {
  int count;
  double *sums; // with room for HF_CG_SUMS more
  void (*begin)(void *context, const double *x);
  double (*end)(void *context, double *y);
  void *context;
} hf_global_term;

enum { HF_CG_SUMS = 2 };

// How many vectors `work` must hold. With more than one rank, CG keeps two more and so halves its
// reductions.
int hf_cg_vectors(const hf_layout *layout);

// Improves x, whose residual comes and goes in `residual`. The term may be NULL.
hf_convergence hf_cg(const hf_layout *layout, hf_operator matrix, const hf_global_term *term,
                     hf_operator preconditioner, hf_cg_goal goal, double *x, double *residual,
                     double *work);

enum { HF_GMRES_RESTART = 30, HF_GMRES_VECTORS = HF_GMRES_RESTART + 3 };

// Preconditioned from the right, from x = 0 until the residual's 2-norm has fallen by `reduction`.
// `work` holds HF_GMRES_VECTORS vectors, of which a short solve touches only the first.
hf_convergence hf_gmres(const hf_layout *layout, hf_operator matrix, hf_operator preconditioner,
                        double reduction, int max_iterations, const double *b, double *x,
                        double *work);

#endif
