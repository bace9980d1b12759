// The reference square or cube, with n points along each line. Kernels take it as their first
// argument, and HF_SPECIALISE makes it a constant.
//
// Nodes are numbered with the first coordinate fastest. Sides 2 d and 2 d + 1 lie at the two ends
// of direction d, and number their points likewise, by the other coordinates. Line j of direction d
// ends on point j of both. A local vector holds the nodes, and then the points of each side.
#ifndef HF_BASIS_ELEMENT_H
#define HF_BASIS_ELEMENT_H

#include "base/simd.h"
#include "basis/lagrange.h"

typedef struct {
  int dimension, n;
} hf_element;

// Bounds for arrays on the stack. Hexahedra of the highest degree set them all.
enum {
  HF_MAX_DEGREE_3D = 8,
  HF_MAX_SIDE_POINTS = (HF_MAX_DEGREE_3D + 1) * (HF_MAX_DEGREE_3D + 1),
  HF_MAX_NODES = (HF_MAX_DEGREE_3D + 1) * HF_MAX_SIDE_POINTS,
  HF_MAX_TRACES = 6 * HF_MAX_SIDE_POINTS,
  HF_MAX_LOCAL = HF_MAX_NODES + HF_MAX_TRACES
};

HF_INLINE int hf_max_degree(int dimension) {
  return dimension == 2 ? HF_MAX_DEGREE : HF_MAX_DEGREE_3D;
}

HF_INLINE int hf_sides(hf_element e) {
  return 2 * e.dimension;
}

// Of one side; also the lines of one direction.
HF_INLINE int hf_points(hf_element e) {
  if (e.n < 1) __builtin_unreachable();
  return e.dimension == 2 ? e.n : e.n * e.n;
}

HF_INLINE int hf_nodes(hf_element e) {
  return e.n * hf_points(e);
}

// The points of all sides.
HF_INLINE int hf_traces(hf_element e) {
  return hf_sides(e) * hf_points(e);
}

HF_INLINE int hf_local_size(hf_element e) {
  return hf_nodes(e) + hf_traces(e);
}

// Between the nodes of a line.
HF_INLINE int hf_line_stride(hf_element e, int d) {
  return d == 0 ? 1 : d == 1 ? e.n : e.n * e.n;
}

// Where entry i of a line stands in the local vector. Entries n and n + 1 are its two ends.
HF_INLINE int hf_on_line(hf_element e, int d, int j, int i) {
  if (i >= e.n) return hf_nodes(e) + (2 * d + i - e.n) * hf_points(e) + j;
  if (d == 0) return j * e.n + i;
  return d == e.dimension - 1 ? i * hf_points(e) + j : (j / e.n * e.n + i) * e.n + j % e.n;
}

// The inverse: a node's line of direction d, and its place on that.
HF_INLINE int hf_line_through(hf_element e, int d, int node) {
  if (d == 0) return node / e.n;
  return d == e.dimension - 1 ? node % hf_points(e) : node / hf_points(e) * e.n + node % e.n;
}

HF_INLINE int hf_place_on_line(hf_element e, int d, int node) {
  return node / hf_line_stride(e, d) % e.n;
}

// From the n numbers of a line: the product for a side's point, and for a node.
HF_INLINE double hf_point_weight(hf_element e, const double *weight, int j) {
  return e.dimension == 2 ? weight[j] : weight[j % e.n] * weight[j / e.n];
}

HF_INLINE double hf_node_weight(hf_element e, const double *weight, int node) {
  return weight[node % e.n] * hf_point_weight(e, weight, node / e.n);
}

// Likewise, the coordinates of a node, and those of a point within its side. The rest are 0.
HF_INLINE void hf_node_place(hf_element e, const double *point, int node, double place[3]) {
  for (int d = 0; d < 3; d++)
    place[d] = d < e.dimension ? point[hf_place_on_line(e, d, node)] : 0;
}

HF_INLINE void hf_point_place(hf_element e, const double *point, int j, double place[2]) {
  place[0] = point[j % e.n];
  place[1] = e.dimension == 3 ? point[j / e.n] : 0;
}

// Calls an HF_INLINE kernel whose first argument is the element, as a constant up to degree 8 in 2D
// and from 1 to 4 in 3D. Beyond that the loops are long enough as they are.
#define HF_SPECIALISE(kernel, e, ...) HF_SPECIALISE_UP_TO(4, kernel, e, __VA_ARGS__)

// The same up to degree `top` in 3D, for kernels whose further copies would not repay compiling.
#ifdef HF_UNSPECIALISED
#define HF_SPECIALISE_UP_TO(top, kernel, e, ...) kernel(e, __VA_ARGS__)
#else
#define HF_SPECIALISE_UP_TO(top, kernel, e, ...)                                                   \
  ((e).dimension == 2         ? ((e).n == 1   ? kernel((hf_element){2, 1}, __VA_ARGS__)            \
                                 : (e).n == 2 ? kernel((hf_element){2, 2}, __VA_ARGS__)            \
                                 : (e).n == 3 ? kernel((hf_element){2, 3}, __VA_ARGS__)            \
                                 : (e).n == 4 ? kernel((hf_element){2, 4}, __VA_ARGS__)            \
                                 : (e).n == 5 ? kernel((hf_element){2, 5}, __VA_ARGS__)            \
                                 : (e).n == 6 ? kernel((hf_element){2, 6}, __VA_ARGS__)            \
                                 : (e).n == 7 ? kernel((hf_element){2, 7}, __VA_ARGS__)            \
                                 : (e).n == 8 ? kernel((hf_element){2, 8}, __VA_ARGS__)            \
                                 : (e).n == 9 ? kernel((hf_element){2, 9}, __VA_ARGS__)            \
                                              : kernel((hf_element){2, (e).n}, __VA_ARGS__))       \
   : (e).n == 2               ? kernel((hf_element){3, 2}, __VA_ARGS__)                            \
   : (top) >= 2 && (e).n == 3 ? kernel((hf_element){3, 3}, __VA_ARGS__)                            \
   : (top) >= 3 && (e).n == 4 ? kernel((hf_element){3, 4}, __VA_ARGS__)                            \
   : (top) >= 4 && (e).n == 5 ? kernel((hf_element){3, 5}, __VA_ARGS__)                            \
                              : kernel((hf_element){3, (e).n}, __VA_ARGS__))
#endif

#endif
