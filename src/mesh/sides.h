// The sides of a cell, and how they lie on their faces.
//
// Side 2 d + end is where reference coordinate d equals `end`. Its own coordinates are the cell's
// others, in their order. `HF_SIDES * cell + side` names a side, in two dimensions too.
#ifndef HF_MESH_SIDES_H
#define HF_MESH_SIDES_H

#include <stdbool.h>

enum { HF_SIDES = 6 };

// A loop over 4 or 6 sides, in a form that unrolls though their count is not a constant.
// NOLINTBEGIN(bugprone-macro-parentheses): the counter is declared
#define HF_FOR_SIDES(count, side)                                                                  \
  _Pragma("GCC unroll 6") for (int side = 0, sides_ = (count) > 4 ? HF_SIDES : 4; side < sides_;   \
                               side++)
// NOLINTEND(bugprone-macro-parentheses)

// A turn takes a side's coordinates to its face's. It reverses some, and then may swap the two. The
// side of a quadrilateral has only the first.
enum { HF_REVERSE_FIRST = 1, HF_REVERSE_SECOND = 2, HF_SWAP = 4, HF_TURNS = 8 };

// The cell's direction that is a side's first (0) or second (1) coordinate.
static inline int hf_side_axis(int side, int which) {
  return which + (which >= side % HF_SIDES / 2);
}

// Whether the side's own coordinates run anticlockwise: around a quadrilateral, or on the side of a
// hexahedron as seen from outside.
static inline bool hf_side_runs_anticlockwise(int side) {
  return side % HF_SIDES == 1 || side % HF_SIDES == 2 || side % HF_SIDES == 5;
}

// With n points along each direction, the first fastest: the cell's point that is a side's.
static inline int hf_side_point(int side, int n, int point) {
  const int d = side % HF_SIDES / 2, stride = d == 0 ? 1 : d == 1 ? n : n * n;
  return (point / stride * n + side % 2 * (n - 1)) * stride + point % stride;
}

// With n points along each coordinate: the point of the face on which a side's point lies.
static inline int hf_turn_point(int turn, int n, int point) {
  const int first = turn & HF_REVERSE_FIRST ? n - 1 - point % n : point % n;
  const int second = turn & HF_REVERSE_SECOND ? n - 1 - point / n : point / n;
  return turn & HF_SWAP ? first * n + second : second * n + first;
}

static inline int hf_inverse_turn(int turn) {
  return turn & HF_SWAP ? HF_SWAP | (turn & 1) << 1 | (turn & 2) >> 1 : turn;
}

#endif
