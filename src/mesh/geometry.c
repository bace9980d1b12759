#include "mesh/geometry.h"

#include "base/simd.h"

#include <float.h>
#include <math.h>

static inline void shape_functions(int order, double t, double value[3], double slope[3]) {
  if (order == 1) {
    value[0] = 1 - t, value[1] = t;
    slope[0] = -1, slope[1] = 1;
  } else {
    value[0] = (1 - t) * (1 - 2 * t), value[1] = 4 * t * (1 - t), value[2] = t * (2 * t - 1);
    slope[0] = 4 * t - 3, slope[1] = 4 - 8 * t, slope[2] = 4 * t - 1;
  }
}

HF_INLINE void conormals(const double J[3][3], double normal[3][3]) {
  for (int d = 0; d < 3; d++)
    for (int i = 0; i < 3; i++) {
      const int e = (d + 1) % 3, f = (d + 2) % 3, j = (i + 1) % 3, k = (i + 2) % 3;
      normal[d][i] = J[j][e] * J[k][f] - J[k][e] * J[j][f];
    }
}

void hf_conormals(const hf_mapped_point *at, double normal[3][3]) {
  conormals(at->jacobian, normal);
}

HF_INLINE double determinant(int dimension, const hf_mapped_point *at) {
  const double(*J)[3] = at->jacobian;
  if (dimension == 2) return J[0][0] * J[1][1] - J[0][1] * J[1][0];
  double normal[3][3];
  conormals(J, normal);
  return normal[0][0] * J[0][0] + normal[0][1] * J[1][0] + normal[0][2] * J[2][0];
}

// Maps each layer of points, and then blends the layers.
HF_INLINE hf_mapped_point map_of_order(int dimension, int order, const double *shape,
                                       const double *reference) {
  const int n = order + 1;
  double value[3][3] = {[2] = {1}}, slope[3][3] = {{0}};
  for (int d = 0; d < dimension; d++)
    shape_functions(order, reference[d], value[d], slope[d]);
  hf_mapped_point point = {.jacobian[2][2] = dimension == 2};
  for (int k = 0; k < (dimension == 2 ? 1 : n); k++) {
    double x[3] = {0}, along_xi[3] = {0}, along_eta[3] = {0};
    for (int j = 0; j < n; j++)
      for (int i = 0; i < n; i++)
        for (int d = 0; d < dimension; d++) {
          const double offset = shape[3 * ((k * n + j) * n + i) + d] - shape[d];
          x[d] += value[0][i] * value[1][j] * offset;
          along_xi[d] += slope[0][i] * value[1][j] * offset;
          along_eta[d] += value[0][i] * slope[1][j] * offset;
        }
    for (int d = 0; d < dimension; d++) {
      point.x[d] += value[2][k] * x[d];
      point.jacobian[d][0] += value[2][k] * along_xi[d];
      point.jacobian[d][1] += value[2][k] * along_eta[d];
      if (dimension == 3) point.jacobian[d][2] += slope[2][k] * x[d];
    }
  }
  point.determinant = determinant(dimension, &point);
  return point;
}

// With x measured from the first point, so that it keeps its digits far from the origin.
static hf_mapped_point relative_map(int dimension, int order, const double *shape,
                                    const double *reference) {
  if (dimension == 2)
    return order == 1 ? map_of_order(2, 1, shape, reference) : map_of_order(2, 2, shape, reference);
  return order == 1 ? map_of_order(3, 1, shape, reference) : map_of_order(3, 2, shape, reference);
}

static const double *cell_shape(const hf_mesh *mesh, int cell) {
  return (const double *)(mesh->shape + hf_shape_start(mesh, cell));
}

hf_mapped_point hf_shape_map(int dimension, int order, const double *shape,
                             const double *reference) {
  hf_mapped_point point = relative_map(dimension, order, shape, reference);
  for (int d = 0; d < dimension; d++)
    point.x[d] += shape[d];
  return point;
}

hf_mapped_point hf_cell_map(const hf_mesh *mesh, int cell, const double *reference) {
  return hf_shape_map(mesh->dimension, mesh->shape_order, cell_shape(mesh, cell), reference);
}

hf_mapped_point hf_inner_map(const hf_mesh *mesh, int cell, const double *reference) {
  hf_mapped_point at = hf_cell_map(mesh, cell, reference);
  if (!mesh->lattice.place) return at;
  const double middle = fabs(hf_cell_map(mesh, cell, (double[]){0.5, 0.5, 0.5}).determinant);
  if (at.determinant < 1e-6 * middle) at.determinant = 1e-2 * middle;
  return at;
}

hf_mapped_point hf_side_map(const hf_mesh *mesh, int side, const double *along) {
  double reference[3] = {0};
  reference[side % HF_SIDES / 2] = side % 2;
  for (int i = 0; i < mesh->dimension - 1; i++)
    reference[hf_side_axis(side, i)] = along[i];
  return hf_cell_map(mesh, side / HF_SIDES, reference);
}

double hf_cell_volume(const hf_mesh *mesh, int cell, double centroid[3]) {
  // Gauss rules of 2 to 4 points. The one chosen is exact for x times the determinant.
  static const double points[3][4] = {{0.21132486540518711775, 0.78867513459481288225},
                                      {0.11270166537925831148, 0.5, 0.88729833462074168852},
                                      {0.06943184420297371239, 0.33000947820757186760,
                                       0.66999052179242813240, 0.93056815579702628761}};
  static const double weights[3][4] = {{0.5, 0.5},
                                       {5.0 / 18, 8.0 / 18, 5.0 / 18},
                                       {0.17392742256872692869, 0.32607257743127307131,
                                        0.32607257743127307131, 0.17392742256872692869}};
  const int dimension = mesh->dimension, order = mesh->shape_order;
  const int n = order == 1 ? 2 : dimension + 1;
  const double *shape = cell_shape(mesh, cell), *t = points[n - 2], *w = weights[n - 2];
  double volume = 0, moment[3] = {0};
  for (int k = 0; k < (dimension == 2 ? 1 : n); k++)
    for (int j = 0; j < n; j++)
      for (int i = 0; i < n; i++) {
        const hf_mapped_point at =
            relative_map(dimension, order, shape, (double[]){t[i], t[j], t[k]});
        const double piece = w[i] * w[j] * (dimension == 2 ? 1 : w[k]) * at.determinant;
        volume += piece;
        for (int d = 0; d < 3; d++)
          moment[d] += piece * at.x[d];
      }
  for (int d = 0; centroid && d < 3; d++)
    centroid[d] = shape[d] + moment[d] / volume;
  return volume;
}

bool hf_has_area(const double corner[4][3]) {
  double a[3], b[3], cross[3]; // of the diagonals
  for (int d = 0; d < 3; d++)
    a[d] = corner[3][d] - corner[0][d], b[d] = corner[2][d] - corner[1][d];
  for (int d = 0; d < 3; d++)
    cross[d] = a[(d + 1) % 3] * b[(d + 2) % 3] - a[(d + 2) % 3] * b[(d + 1) % 3];
  return hf_length(cross) > 1e-10 * (hf_dot(a, a) + hf_dot(b, b));
}

bool hf_side_has_area(const hf_mesh *mesh, int side) {
  if (!mesh->lattice.place) return true;
  double corner[4][3];
  for (int c = 0; c < 4; c++)
    for (int d = 0; d < 3; d++)
      corner[c][d] = cell_shape(mesh, side / HF_SIDES)[3 * hf_side_point(side, 2, c) + d];
  return hf_has_area(corner);
}

void hf_control_points(const hf_mesh *mesh, int cell, double control[][3]) {
  const double *shape = cell_shape(mesh, cell);
  const int count = hf_shape_points(mesh);
  for (int point = 0; point < count; point++)
    for (int d = 0; d < 3; d++)
      control[point][d] = shape[3 * point + d] - shape[d];
  for (int stride = 1; mesh->shape_order == 2 && stride < count; stride *= 3)
    for (int start = 0; start < count; start += 3 * stride)
      for (int point = start + stride; point < start + 2 * stride; point++)
        for (int d = 0; d < 3; d++)
          control[point][d] =
              2 * control[point][d] - (control[point - stride][d] + control[point + stride][d]) / 2;
}

void hf_cell_bounds(const hf_mesh *mesh, int cell, double lower[3], double upper[3]) {
  // The most by which a quadratic edge or face overshoots the range of its points.
  const double overshoot = mesh->shape_order == 1 ? 0 : mesh->dimension == 2 ? 1.0 / 8 : 9.0 / 32;
  const double *shape = cell_shape(mesh, cell);
  const int count = hf_shape_points(mesh);
  lower[2] = upper[2] = 0;
  for (int d = 0; d < mesh->dimension; d++) {
    double least = shape[d], most = shape[d];
    for (int i = 1; i < count; i++) {
      const double x = shape[3 * i + d];
      least = x < least ? x : least;
      most = x > most ? x : most;
    }
    lower[d] = least - overshoot * (most - least);
    upper[d] = most + overshoot * (most - least);
  }
}

// A fraction of the cell's extent along an axis, plus what its coordinates cannot resolve.
static double slack(double lower, double upper, double fraction) {
  return fraction * (upper - lower) + 4 * DBL_EPSILON * fmax(fabs(lower), fabs(upper));
}

bool hf_cell_is_affine(const hf_mesh *mesh, int cell) {
  const int order = mesh->shape_order, n = order + 1, layers = mesh->dimension == 2 ? 1 : n;
  const double *shape = cell_shape(mesh, cell);
  double lower[3], upper[3];
  hf_cell_bounds(mesh, cell, lower, upper);
  for (int d = 0; d < mesh->dimension; d++) {
    // The far corner is predicted from one corner more in three dimensions, with its round-off.
    const double tolerance = (mesh->dimension - 1) * slack(lower[d], upper[d], 1e-12);
    const double step_i = (shape[3 * order + d] - shape[d]) / order;
    const double step_j = (shape[3 * order * n + d] - shape[d]) / order;
    const double step_k = (shape[3 * (layers - 1) * n * n + d] - shape[d]) / order;
    for (int k = 0; k < layers; k++)
      for (int j = 0; j < n; j++)
        for (int i = 0; i < n; i++) {
          const double offset = shape[3 * ((k * n + j) * n + i) + d] - shape[d];
          if (fabs(offset - i * step_i - j * step_j - k * step_k) > tolerance) return false;
        }
  }
  return true;
}

// Newton's method, kept inside the reference cell, where the map is known to be regular.
static bool invert(const hf_mesh *mesh, const double *shape, const double *x,
                   const double tolerance[3], double *reference) {
  enum { MAX_ITERATIONS = 50 };
  bool was_close = false;
  for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    const hf_mapped_point at = relative_map(mesh->dimension, mesh->shape_order, shape, reference);
    double miss[3] = {0}, normal[3][3], moved = 0;
    bool close = true;
    for (int d = 0; d < mesh->dimension; d++) {
      miss[d] = x[d] - shape[d] - at.x[d];
      close &= fabs(miss[d]) <= tolerance[d];
    }
    if (close && was_close) return true; // the extra step brings it to round-off
    was_close = close;
    if (!(at.determinant > 0)) return close;
    conormals(at.jacobian, normal);
    for (int d = 0; d < mesh->dimension; d++) {
      const double next = fmin(fmax(reference[d] + hf_dot(normal[d], miss) / at.determinant, 0), 1);
      moved += fabs(next - reference[d]);
      reference[d] = next;
    }
    if (moved < 1e-13) return close;
  }
  return false;
}

// Whether a plane along one of the cell's sides parts it from x. That spares most failed searches.
static bool is_beyond_a_side(const hf_mesh *mesh, int cell, const double *x,
                             const double tolerance[3]) {
  double control[HF_MAX_SHAPE_POINTS][3], offset[3] = {0}, normals[3][3];
  hf_control_points(mesh, cell, control);
  for (int d = 0; d < mesh->dimension; d++)
    offset[d] = x[d] - cell_shape(mesh, cell)[d];
  for (int side = 0; side < hf_side_count(mesh); side++) {
    const hf_mapped_point middle = hf_side_map(mesh, HF_SIDES * cell + side, (double[]){0.5, 0.5});
    conormals(middle.jacobian, normals);
    const double *normal = normals[side / 2], sign = side % 2 ? 1 : -1;
    double height = sign * hf_dot(normal, offset);
    for (int d = 0; d < 3; d++)
      height -= 2 * fabs(normal[d]) * tolerance[d];
    int below = 0;
    while (below < hf_shape_points(mesh) && sign * hf_dot(normal, control[below]) < height)
      below++;
    if (below == hf_shape_points(mesh)) return true;
  }
  return false;
}

bool hf_cell_locate(const hf_mesh *mesh, int cell, const double *x, double *reference) {
  double lower[3], upper[3], tolerance[3] = {0};
  hf_cell_bounds(mesh, cell, lower, upper);
  for (int d = 0; d < mesh->dimension; d++) {
    tolerance[d] = slack(lower[d], upper[d], 1e-9);
    if (!(x[d] >= lower[d] - tolerance[d] && x[d] <= upper[d] + tolerance[d])) return false;
  }
  if (is_beyond_a_side(mesh, cell, x, tolerance)) return false;
  // In a strongly curved or distorted cell, the path from the middle can get stuck on a side. So
  // it starts again near each corner.
  for (int corner = -1; corner < 1 << mesh->dimension; corner++) {
    for (int d = 0; d < mesh->dimension; d++)
      reference[d] = corner < 0 ? 0.5 : corner >> d & 1 ? 0.9 : 0.1;
    if (invert(mesh, cell_shape(mesh, cell), x, tolerance, reference)) return true;
  }
  return false;
}
