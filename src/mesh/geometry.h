// The map from the reference square or cube to a cell, and back.
#ifndef HF_MESH_GEOMETRY_H
#define HF_MESH_GEOMETRY_H

#include "mesh/mesh.h"

#include <math.h>

// In two dimensions z is 0, the Jacobian has a 1 in its last corner, and a volume is an area.
typedef struct {
  double x[3];
  double jacobian[3][3]; // [i][j] = d x_i / d xi_j, from differences: map coordinates cost nothing
  double determinant;
} hf_mapped_point;

// It reads one reference coordinate for each dimension.
hf_mapped_point hf_cell_map(const hf_mesh *mesh, int cell, const double *reference);

// The same inside the cell, with a determinant that is sure to be positive. A corner-point cell may
// be folded near a corner, which then counts as a sliver.
hf_mapped_point hf_inner_map(const hf_mesh *mesh, int cell, const double *reference);

// The same for loose points: triples of coordinates, laid out as hf_mesh.shape.
hf_mapped_point hf_shape_map(int dimension, int order, const double *shape,
                             const double *reference);

// The point at a side's own coordinates, of which it reads one fewer.
hf_mapped_point hf_side_map(const hf_mesh *mesh, int side, const double *along);

// The rows of det J J^-1. Row d is normal to the surface on which coordinate d is constant, points
// the way that it grows, and has that surface's measure as its length.
void hf_conormals(const hf_mapped_point *at, double normal[3][3]);

static inline double hf_dot(const double a[3], const double b[3]) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline double hf_length(const double vector[3]) {
  return sqrt(hf_dot(vector, vector));
}

// Whether the side with these corners is more than a line, to round-off.
bool hf_has_area(const double corner[4][3]);

// The same for a side of the mesh. Only those of a corner-point grid can lack one.
bool hf_side_has_area(const hf_mesh *mesh, int side);

// The Bezier points of the cell, whose convex hull holds it, measured from its first point.
void hf_control_points(const hf_mesh *mesh, int cell, double control[][3]);

// A box that holds the whole cell; the smallest one, if its edges are straight.
void hf_cell_bounds(const hf_mesh *mesh, int cell, double lower[3], double upper[3]);

// Exact, on curved cells too. `centroid` may be NULL.
double hf_cell_volume(const hf_mesh *mesh, int cell, double centroid[3]);

// Whether the cell is a parallelogram or a parallelepiped, to round-off.
bool hf_cell_is_affine(const hf_mesh *mesh, int cell);

// Whether x lies in the cell or on its surface (to 1e-9 of its size), and if so where. It reads and
// writes one coordinate for each dimension.
bool hf_cell_locate(const hf_mesh *mesh, int cell, const double *x, double *reference);

#endif
