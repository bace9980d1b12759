// Evaluates fields at points in space. A point on a face or a vertex takes the mean over the cells
// that meet there, so the result does not depend on the partition.
#ifndef HF_IO_OUTPUT_PROBE_H
#define HF_IO_OUTPUT_PROBE_H

#include "io/output/sampler.h"

typedef struct {
  int point, cell;
  double reference[3];
} hf_probe_hit;

typedef struct {
  int point_count, hit_count;
  hf_probe_hit *hits; // in this rank's cells
  int *cell_count;    // by point: the cells that hold it, on all ranks
} hf_probe;

// Both collective, with the same points[count][dimension] on every rank. The probe's arrays belong
// to the arena.
hf_status hf_probe_create(const hf_mesh *mesh, int count, const double *points, hf_arena *arena,
                          hf_probe *probe);

// values[point][component] on every rank; NAN outside the rock.
void hf_probe_read(const hf_probe *probe, const hf_sampler *sampler, const hf_output_field *field,
                   double *values);

#endif
