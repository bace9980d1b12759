// A property over the mesh: a constant, a grid of values from a file or a program, or random.
#ifndef HF_IO_CASE_FIELD_H
#define HF_IO_CASE_FIELD_H

#include "io/case/lognormal.h"
#include "io/case/reader.h"

typedef struct {
  hf_range range;
  const char *keywords[4]; // by default, as in hf_data_request
} hf_property;

typedef struct {
  const hf_node *node; // NULL if the case does not give it
  const hf_property *property;
  double constant;
  int grid[3];            // 0 unless there are values
  const double *values;   // on rank 0, in SI: x fastest, then y, and the lowest layer first
  hf_lognormal lognormal; // if its median is positive
} hf_field;

// Collective. Reads the field's file, if it has one, and checks the values that will be used.
hf_field hf_field_of(hf_reader *reader, const hf_node *node, const hf_property *property);

// The part of hf_field_of() for {file: ...}.
void hf_field_load(hf_reader *reader, hf_field *field);

// Whether the mesh is a corner-point grid, and data of this shape are for its cells or its columns.
bool hf_fits_lattice(const hf_reader *reader, const int grid[3]);

// Where the value for a cell stands. Such data are taken at `place`. Any other grid is stretched
// over the mesh's bounding box. Along an axis with given widths, and as many values as cells, each
// cell takes its own.
int hf_field_index(const hf_reader *reader, const hf_field *field, const double x[3], int place);

// Of a field that has no grid of values: one of them, which is safe on threads, and its check.
double hf_field_at(const hf_field *field, const double x[3]);
void hf_check_field_at(hf_reader *reader, const hf_field *field, const double x[3], double value);

#endif
