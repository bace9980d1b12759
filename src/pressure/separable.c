#include "pressure/separable.h"

#include "base/dense.h"

enum { MAX_NODES = HF_MAX_POINTS * HF_MAX_POINTS };

// An entry of the extended line's matrix, for unit conductance.
static double line_entry(int n, const hf_line_basis *line, double penalty, int r, int e) {
  double sum = 0;
  for (int m = 0; m < n; m++)
    sum += line->weight[m] * line->gradient[m][r] * line->gradient[m][e];
  for (int end = 0; end < 2; end++)
    sum += penalty * (r < n ? line->end[end][r] : -(r == n + end)) *
           (e < n ? line->end[end][e] : -(e == n + end));
  return sum;
}

static void diagonalise_line(int n, const hf_line_basis *line, double penalty, hf_eigenline *to) {
  double matrix[MAX_NODES] = {0}; // in Legendre modes
  double vectors[MAX_NODES];
  for (int r = 0; r < n; r++)
    for (int e = 0; e < n; e++) {
      const double entry = line_entry(n, line, penalty, r, e);
      for (int a = 0; a < n; a++)
        for (int c = a % 2; c < n; c += 2)
          matrix[a * n + c] += line->mode[r][a] * entry * line->mode[e][c];
    }
  hf_diagonalise(n, matrix, vectors);
  *to = (hf_eigenline){.penalty = penalty};
  for (int i = 0; i < n; i++) {
    to->value[i] = matrix[i * n + i];
    for (int a = 0; a < n; a++)
      to->mode[i][a] = vectors[a * n + i];
    for (int r = 0; r < n; r++) {
      for (int a = 0; a < n; a++)
        to->vector[r][i] += line->mode[r][a] * to->mode[i][a];
      to->pull[i] += line_entry(n, line, penalty, n, r) * to->vector[r][i];
    }
  }
  for (int end = 0; end < 2; end++)
    to->ends[end] = line_entry(n, line, penalty, n, n + end);
}

HF_INLINE vreal metric_along(const hf_batch *batch, int d) {
  return hf_metric((hf_element){2, 1}, batch, 0, d, d);
}

static vreal relative_penalty(const hf_batch *batch, int d) {
  return batch->penalty[2 * d] / metric_along(batch, d);
}

void hf_separable_init(hf_separable *separable, const hf_space *space) {
  *separable = (hf_separable){.n = space->element.n};
  for (int d = 0; d < 2 && space->batch_count > 0; d++)
    diagonalise_line(space->element.n, &space->line, relative_penalty(space->batch, d)[0],
                     &separable->along[d]);
}

bool hf_separable_fits(const hf_separable *separable, const hf_batch *batch,
                       const vreal *mobility) {
  if (batch->stride || batch->skewed) return false;
  vmask differs = {0};
  for (int d = 0; d < 2; d++) {
    const double penalty = separable->along[d].penalty;
    differs |= vabs(relative_penalty(batch, d) - penalty) > 1e-12 * penalty;
  }
  for (int i = 1; i < separable->n * separable->n; i++)
    differs |= mobility[i] != mobility[0];
  return !vany(differs);
}

// The local matrix in the eigenvectors.
typedef struct {
  vreal conductance[2];
  vreal inverse[MAX_NODES]; // of the diagonal, laid out like the nodes
} spectrum;

HF_INLINE void find_spectrum(int n, const hf_separable *separable, const hf_batch *batch,
                             vreal mobility, spectrum *to) {
  for (int d = 0; d < 2; d++)
    to->conductance[d] = mobility * metric_along(batch, d);
  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++)
      to->inverse[j * n + i] = 1 / (to->conductance[0] * separable->along[0].value[i] +
                                    to->conductance[1] * separable->along[1].value[j]);
}

HF_INLINE double pull(const hf_eigenline *line, int side, int i) {
  return side % 2 && i % 2 ? -line->pull[i] : line->pull[i];
}

// to = the eigenvectors' part in the modes `from`; or, `back`, the modes of their sum.
HF_INLINE void change_basis(int n, const hf_eigenline *line, bool back, const vreal *restrict from,
                            vreal *restrict to) {
#pragma GCC unroll 9
  for (int i = 0; i < n; i++) {
    vreal sum = vsplat(0);
    for (int j = i % 2; j < n; j += 2)
      sum += (back ? line->mode[j][i] : line->mode[i][j]) * from[j];
    to[i] = sum;
  }
}

// A side with itself or its opposite: diagonal in the eigenvectors along them.
HF_INLINE void couple_parallel(int n, const hf_separable *separable, const spectrum *s, int row,
                               int column, vreal *schur) {
  const int d = row / 2;
  const hf_eigenline *across = &separable->along[d];
  const hf_eigenline *along = &separable->along[1 - d];
  vreal diagonal[HF_MAX_POINTS];
  for (int q = 0; q < n; q++) {
    vreal sum = vsplat(0);
    for (int i = 0; i < n; i++)
      sum +=
          across->pull[i] * pull(across, row - column, i) * s->inverse[d ? i * n + q : q * n + i];
    diagonal[q] = s->conductance[d] * (across->ends[row - column] - s->conductance[d] * sum);
  }
  for (int a = 0; a < n; a++) {
    vreal half[HF_MAX_POINTS];
    vreal modes[HF_MAX_POINTS];
    for (int q = 0; q < n; q++)
      half[q] = along->mode[q][a] * diagonal[q];
    change_basis(n, along, true, half, modes);
    vcopy(row > column ? n : a + 1, modes, schur + hf_triangle(row * n + a) + column * n);
  }
}

// Side 2 with side 0. The other three pairs that meet at a corner are its mirror images.
HF_INLINE void couple_crossing(int n, const hf_separable *separable, const spectrum *s,
                               vreal *schur) {
  const hf_eigenline *line = separable->along;
  const vreal scale = -s->conductance[0] * s->conductance[1];
  for (int a = 0; a < n; a++) {
    vreal half[HF_MAX_POINTS];
    vreal modes[HF_MAX_POINTS];
    for (int q = 0; q < n; q++) {
      vreal sum = vsplat(0);
      for (int p = a % 2; p < n; p += 2)
        sum += line[0].mode[p][a] * line[0].pull[p] * s->inverse[q * n + p];
      half[q] = line[1].pull[q] * scale * sum;
    }
    change_basis(n, &line[1], true, half, modes);
    for (int top = 0; top < 2; top++)
      for (int right = 0; right < 2; right++)
        for (int c = 0; c < n; c++)
          schur[hf_triangle((2 + top) * n + a) + right * n + c] =
              (top * c + right * a) % 2 ? -modes[c] : modes[c];
  }
}

HF_INLINE void condense(int n, const hf_separable *separable, const hf_batch *batch, vreal mobility,
                        vreal *schur) {
  spectrum s;
  find_spectrum(n, separable, batch, mobility, &s);
#pragma GCC unroll 1
  for (int row = 0; row < 4; row++)
    for (int column = row & 2; column <= row; column++)
      couple_parallel(n, separable, &s, row, column, schur);
  couple_crossing(n, separable, &s, schur);
}

void hf_separable_condense(const hf_separable *separable, const hf_batch *batch, vreal mobility,
                           vreal *schur) {
  HF_SPECIALISE_WIDTH(condense, separable->n, separable, batch, mobility, schur);
}

// Multiplies each row of `from` by the eigenvectors, or by their transpose, into a column of `to`.
HF_INLINE void turn(int n, const hf_eigenline *line, bool back, const vreal *restrict from,
                    vreal *restrict to) {
#pragma GCC unroll 1
  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++) {
      vreal sum = vsplat(0);
      for (int m = 0; m < n; m++)
        sum += (back ? line->vector[i][m] : line->vector[m][i]) * from[j * n + m];
      to[i * n + j] = sum;
    }
}

HF_INLINE void solve(int n, const hf_separable *separable, const hf_batch *batch, vreal mobility,
                     vreal *nodes) {
  spectrum s;
  find_spectrum(n, separable, batch, mobility, &s);
  vreal half[MAX_NODES];
  turn(n, &separable->along[0], false, nodes, half);
  turn(n, &separable->along[1], false, half, nodes);
  for (int i = 0; i < n * n; i++)
    nodes[i] *= s.inverse[i];
  turn(n, &separable->along[0], true, nodes, half);
  turn(n, &separable->along[1], true, half, nodes);
}

void hf_separable_solve(const hf_separable *separable, const hf_batch *batch, vreal mobility,
                        vreal *nodes) {
  HF_SPECIALISE_WIDTH(solve, separable->n, separable, batch, mobility, nodes);
}

HF_INLINE void join_opposite(int n, int d, bool odd, bool relative, vreal conductance,
                             const vreal *restrict x, vreal *restrict modes) {
  for (int a = 0; a < n; a++)
    modes[a] = conductance * (x[2 * d * n + a] + (odd ? -1 : 1) * x[(2 * d + 1) * n + a]);
  if (relative && !odd)
    modes[0] = conductance * ((x[2 * d * n] - x[0]) + (x[(2 * d + 1) * n] - x[0]));
}

// Opposite sides' traces act on the even eigenvectors by their sum, and on the odd ones by their
// difference. Both, and the flows that answer them, are held as [direction][parity][along the
// side]. The means may be taken relative to the first side's, so that round-off gives a uniform
// pressure no flow: in very thin cells that would outweigh a well.
HF_INLINE void multiply(int n, const hf_separable *separable, const hf_batch *batch, vreal mobility,
                        const vreal *restrict x, vreal *restrict y) {
  const hf_eigenline *line = separable->along;
  const vreal conductance[2] = {mobility * metric_along(batch, 0),
                                mobility * metric_along(batch, 1)};
  const bool relative = n > 4; // the round-off grows with the degree
  vreal trace[2][2][HF_MAX_POINTS];
  vreal flow[2][2][HF_MAX_POINTS];
  for (int d = 0; d < 2; d++)
    for (int odd = 0; odd < 2; odd++) {
      vreal modes[HF_MAX_POINTS];
      join_opposite(n, d, odd, relative, conductance[d], x, modes);
      change_basis(n, &line[1 - d], false, modes, trace[d][odd]);
      for (int q = 0; q < n; q++)
        flow[d][odd][q] = vsplat(0);
    }
#pragma GCC unroll 1
  for (int j = 0; j < n; j++) {
    const vreal stiffness = conductance[1] * line[1].value[j];
    vreal sum[2] = {0};
    for (int i = 0; i < n; i++) {
      const vreal node =
          (line[0].pull[i] * trace[0][i % 2][j] + line[1].pull[j] * trace[1][j % 2][i]) /
          (conductance[0] * line[0].value[i] + stiffness);
      sum[i % 2] += line[0].pull[i] * node;
      flow[1][j % 2][i] += line[1].pull[j] * node;
    }
    for (int odd = 0; odd < 2; odd++)
      flow[0][odd][j] = sum[odd];
  }
  for (int d = 0; d < 2; d++) {
    vreal modes[2][HF_MAX_POINTS];
    for (int odd = 0; odd < 2; odd++) {
      const double own = (line[d].ends[0] + (odd ? -1 : 1) * line[d].ends[1]) / 2;
      vreal net[HF_MAX_POINTS];
      for (int q = 0; q < n; q++)
        net[q] = own * trace[d][odd][q] - conductance[d] * flow[d][odd][q];
      change_basis(n, &line[1 - d], true, net, modes[odd]);
    }
    for (int a = 0; a < n; a++) {
      y[2 * d * n + a] = modes[0][a] + modes[1][a];
      y[(2 * d + 1) * n + a] = modes[0][a] - modes[1][a];
    }
  }
  if (relative) y[0] = -(y[n] + y[2 * n] + y[3 * n]);
}

void hf_separable_multiply(const hf_separable *separable, const hf_batch *batch, vreal mobility,
                           const vreal *x, vreal *y) {
  HF_SPECIALISE_WIDTH(multiply, separable->n, separable, batch, mobility, x, y);
}
