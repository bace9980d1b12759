// The figures that elements have, and how each is split into one cell for each of its corners.
//
// Every figure is a product of simplices: a prism of a triangle and a line, a hexahedron of three
// lines. Give each vertex of each factor a bit. Then a corner has one bit of each factor, and the
// smallest edge, face or body that holds some corners has all their bits. Such a set is a "part".
#ifndef HF_IO_GMSH_FIGURES_H
#define HF_IO_GMSH_FIGURES_H

#include <stdbool.h>
#include <stdint.h>

enum { HF_GMSH_MAX_NODES = 27, HF_FIGURE_BITS = 6, HF_FIGURE_PARTS = 1 << HF_FIGURE_BITS };

typedef struct {
  int dimension, corner_count, node_count; // of the complete element of second order
  uint8_t factor[3];                       // the bits of each; 0 for those that it lacks
  uint8_t corner[8];
  uint8_t between[HF_GMSH_MAX_NODES - 8][2]; // the later nodes, each midway between two corners
} hf_figure;

// The figure of one of Gmsh's types, and its number of nodes. NULL for a type that is not read.
const hf_figure *hf_gmsh_figure(int type, int *node_count);

bool hf_figure_has_edge(const hf_figure *figure, int from, int to);

// The parts in whose middles lie the corners of the cell at one corner, with xi fastest. Its axes
// point to the neighbouring corners, in their order from this one on.
void hf_figure_piece(const hf_figure *figure, int corner, int part[8]);

// An element as a polynomial of second order; relative to its first corner, to keep the digits.
typedef struct {
  const hf_figure *figure;
  const double *origin;
  int part[HF_GMSH_MAX_NODES];      // by node
  double point[HF_FIGURE_PARTS][3]; // by part, for those with a node
} hf_figure_map;

// Nodes that are not given are placed as Gmsh's elements of fewer nodes imply.
void hf_figure_map_init(hf_figure_map *map, const hf_figure *figure, int node_count,
                        const double *const node[]);

// The mean, in the reference figure, of the middles of some parts.
void hf_figure_point(const hf_figure_map *map, int count, const int part[], double x[3]);

#endif
