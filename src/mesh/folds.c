// Looks for a fold by halving the cell, until each piece is so nearly affine that it has none.
#include "mesh/inspect.h"

enum { MAX_STEPS = 18 };

// The differences of the control points along one direction.
typedef struct {
  int count;
  double x[3][MAX_STEPS];
} steps;

static void find_steps(const hf_mesh *lone, steps along[3]) {
  const int n = lone->shape_order + 1;
  double control[HF_MAX_SHAPE_POINTS][3];
  hf_control_points(lone, 0, control);
  along[0] = along[1] = along[2] = (steps){.count = 1, .x[2][0] = 1}; // the z axis, which 2D keeps
  for (int d = 0, stride = 1; d < lone->dimension; d++, stride *= n) {
    int count = 0;
    for (int start = 0; start < hf_shape_points(lone); start += n * stride)
      for (int point = start + stride; point < start + n * stride; point++, count++)
        for (int i = 0; i < 3; i++)
          along[d].x[i][count] = control[point][i] - control[point - stride][i];
    along[d].count = count;
  }
}

// Each column of the Jacobian is a mean of the steps along its direction. So the determinant is
// positive if that of every three steps is.
static bool is_surely_positive(const hf_mesh *lone) {
  steps along[3];
  find_steps(lone, along);
  const steps *a = &along[0], *b = &along[1], *c = &along[2];
  int doubts = 0;
  for (int k = 0; k < c->count && doubts == 0; k++)
    for (int j = 0; j < b->count; j++) {
      double normal[3];
      for (int d = 0; d < 3; d++)
        normal[d] = b->x[(d + 1) % 3][j] * c->x[(d + 2) % 3][k] -
                    b->x[(d + 2) % 3][j] * c->x[(d + 1) % 3][k];
      for (int i = 0; i < a->count; i++)
        doubts += !(normal[0] * a->x[0][i] + normal[1] * a->x[1][i] + normal[2] * a->x[2][i] > 0);
    }
  return doubts == 0;
}

// In the piece of that width from `start`.
static bool find_in_piece(const hf_mesh *lone, double slack, const double start[3], double width,
                          hf_mapped_point *at) {
  const int dimension = lone->dimension, n = lone->shape_order + 1;
  double shape[HF_MAX_SHAPE_POINTS][3], reference[3] = {0};
  for (int point = 0; point < hf_shape_points(lone); point++) {
    int ends = 0;
    for (int d = 0, rest = point; d < dimension; d++, rest /= n) {
      reference[d] = start[d] + width * (rest % n) / (n - 1);
      ends += reference[d] == 0 || reference[d] == 1;
    }
    *at = hf_cell_map(lone, 0, reference);
    if (!(at->determinant > (ends >= 2 ? -slack : 0))) return true;
    for (int d = 0; d < 3; d++)
      shape[point][d] = at->x[d];
  }
  hf_mesh piece = *lone;
  piece.shape = shape;
  if (width <= 1.0 / 16 || is_surely_positive(&piece)) return false;
  for (int child = 0; child < 1 << dimension; child++) {
    for (int d = 0; d < dimension; d++)
      reference[d] = start[d] + (child >> d & 1) * width / 2;
    if (find_in_piece(lone, slack, reference, width / 2, at)) return true;
  }
  return false;
}

bool hf_find_fold(const hf_mesh *lone, double slack, hf_mapped_point *point) {
  return !is_surely_positive(lone) && find_in_piece(lone, slack, (double[3]){0}, 1, point);
}
