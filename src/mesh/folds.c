// Looks for a fold by halving the cell, until each piece is so nearly affine that it has none.
#include "mesh/inspect.h"

// The least diagonal entries, and the largest others in size, of the Jacobian in the frame of the
// cell's middle. Its columns lie among the differences of the control points.
static void bound_jacobian(const hf_mesh *lone, double normal[3][3], double bound[3][3]) {
  const int n = lone->shape_order + 1;
  double control[HF_MAX_SHAPE_POINTS][3], step[3];
  hf_control_points(lone, 0, control);
  for (int d = 0, stride = 1; d < lone->dimension; d++, stride *= n) {
    bound[d][d] = INFINITY;
    for (int point = 0; point < hf_shape_points(lone); point++) {
      if (point / stride % n == 0) continue;
      for (int i = 0; i < 3; i++)
        step[i] = control[point][i] - control[point - stride][i];
      for (int i = 0; i < lone->dimension; i++) {
        const double entry = hf_dot(normal[i], step);
        if (i == d ? entry < bound[i][d] : fabs(entry) > bound[i][d])
          bound[i][d] = i == d ? entry : fabs(entry);
      }
    }
  }
}

// If the bounds, with the others negated, are an M-matrix, every matrix within them is regular.
static bool is_surely_positive(const hf_mesh *lone) {
  const hf_mapped_point middle = hf_cell_map(lone, 0, (double[]){0.5, 0.5, 0.5});
  double normal[3][3], b[3][3] = {[2][2] = 1};
  hf_conormals(&middle, normal);
  bound_jacobian(lone, normal, b);
  const double minor = b[0][0] * b[1][1] - b[0][1] * b[1][0];
  return middle.determinant > 0 && b[0][0] > 0 && minor > 0 &&
         b[2][2] * minor > b[2][0] * (b[0][1] * b[1][2] + b[0][2] * b[1][1]) +
                               b[2][1] * (b[0][0] * b[1][2] + b[0][2] * b[1][0]);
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
