#include "io/output/probe.h"

#include "mesh/geometry.h"

#include <math.h>
#include <stdlib.h>

// The points are sorted along one axis, so that each cell tries only those in its own stretch.
typedef struct {
  double key;
  int point;
} sorted_point;

typedef struct {
  int dimension, count, axis;
  const double *points;
  sorted_point *sorted;
} point_index;

static int by_key(const void *first, const void *second) {
  const sorted_point *a = first, *b = second;
  return (a->key > b->key) - (a->key < b->key);
}

static const double *point_at(const point_index *index, int point) {
  return index->points + (ptrdiff_t)point * index->dimension;
}

static double extent(const point_index *index, int axis) {
  double low = INFINITY, high = -INFINITY;
  for (int i = 0; i < index->count; i++) {
    low = fmin(low, point_at(index, i)[axis]);
    high = fmax(high, point_at(index, i)[axis]);
  }
  return high - low;
}

static void sort_points(point_index *index) {
  for (int axis = 1; axis < index->dimension; axis++)
    if (extent(index, axis) > extent(index, index->axis)) index->axis = axis;
  for (int i = 0; i < index->count; i++) // fmin() sends NAN to the end
    index->sorted[i] = (sorted_point){fmin(point_at(index, i)[index->axis], INFINITY), i};
  qsort(index->sorted, index->count, sizeof *index->sorted, by_key);
}

static int first_at_least(const point_index *index, double key) {
  int low = 0, high = index->count;
  while (low < high) {
    const int middle = low + (high - low) / 2;
    if (index->sorted[middle].key < key)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

// With a margin for points that round-off has put just outside.
static void bound_cell(const hf_mesh *mesh, int cell, double low[3], double high[3]) {
  hf_cell_bounds(mesh, cell, low, high);
  const double margin = 1e-6 * (high[0] - low[0] + high[1] - low[1] + high[2] - low[2]);
  for (int axis = 0; axis < 3; axis++) {
    low[axis] -= margin;
    high[axis] += margin;
  }
}

static bool within(int dimension, const double *x, const double low[3], const double high[3]) {
  for (int axis = 0; axis < dimension; axis++)
    if (!(x[axis] >= low[axis] && x[axis] <= high[axis])) return false;
  return true;
}

// Counts the hits, and stores them unless `hits` is NULL.
static int find_hits(const hf_mesh *mesh, const point_index *index, hf_probe_hit *hits) {
  const int axis = index->axis;
  int count = 0;
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    double low[3], high[3];
    bound_cell(mesh, cell, low, high);
    for (int i = first_at_least(index, low[axis]);
         i < index->count && index->sorted[i].key <= high[axis]; i++) {
      hf_probe_hit hit = {.point = index->sorted[i].point, .cell = cell};
      const double *x = point_at(index, hit.point);
      if (!within(mesh->dimension, x, low, high) || !hf_cell_locate(mesh, cell, x, hit.reference))
        continue;
      if (hits) hits[count] = hit;
      count++;
    }
  }
  return count;
}

hf_status hf_probe_create(const hf_mesh *mesh, int count, const double *points, hf_arena *arena,
                          hf_probe *probe) {
  point_index index = {.dimension = mesh->dimension, .count = count, .points = points};
  *probe = (hf_probe){.point_count = count};
  if (HF_ALLOC(arena, index.sorted, count)) {
    sort_points(&index);
    probe->hit_count = find_hits(mesh, &index, NULL);
  }
  HF_ALLOC(arena, probe->hits, probe->hit_count);
  HF_ALLOC(arena, probe->cell_count, count);
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(arena)));
  find_hits(mesh, &index, probe->hits);
  for (int i = 0; i < probe->hit_count; i++)
    probe->cell_count[probe->hits[i].point]++;
  MPI_Allreduce(MPI_IN_PLACE, probe->cell_count, count, MPI_INT, MPI_SUM, mesh->comm);
  return HF_OK;
}

void hf_probe_read(const hf_probe *probe, const hf_sampler *sampler, const hf_output_field *field,
                   double *values) {
  const int width = hf_components(sampler, field), count = width * probe->point_count;
  for (int i = 0; i < count; i++)
    values[i] = probe->cell_count[i / width] > 0 ? 0 : NAN;
  for (const hf_probe_hit *hit = probe->hits; hit < probe->hits + probe->hit_count; hit++) {
    double sample[HF_MAX_COMPONENTS];
    hf_sample_point(sampler, field, hit->cell, hit->reference, sample);
    for (int component = 0; component < width; component++)
      values[hit->point * width + component] += sample[component] / probe->cell_count[hit->point];
  }
  MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, sampler->mesh->comm);
}
