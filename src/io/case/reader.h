// Takes checked values from a case's tree.
//
// Failure is sticky, so a section reads as a list of its keys: the first error is kept, and later
// calls do nothing. A NULL node stands for a key that is not there, and gives the fallback.
#ifndef HF_IO_CASE_READER_H
#define HF_IO_CASE_READER_H

#include "io/case.h"
#include "io/case/node.h"
#include "io/case/units.h"
#include "io/data/grdecl.h"
#include "io/number.h"

// A mesh that is not from a file. Axes that it lacks have one cell of 1 m.
typedef struct {
  int cells[3];
  double origin[3], size[3];
  const double *edges[3]; // cells + 1 coordinates along an axis with given widths; or NULL
} hf_box;

// A mesh from a GRDECL file. Only rank 0 has the file's arrays.
typedef struct {
  hf_grdecl file;
  const char *path;
  bool has_net_to_gross, has_pore_volume_multiplier;
  hf_grid_gaps gaps; // of the latest mesh
} hf_case_grid;

typedef struct {
  MPI_Comm comm;
  int rank;
  const char *case_path;
  hf_problem *problem;
  hf_arena scratch; // freed once the problem is built
  hf_status status;
  bool agreed;        // every rank knows of the failure
  int dimension;      // of the mesh: 2 or 3
  bool strip;         // it is 1D: one row of cells in 2D
  hf_box box;         // all 0 for a mesh from a file
  hf_case_grid *grid; // NULL unless it is a corner-point grid
  // What has been seen so far, for notes that are given once.
  bool read_top_first, read_plain_layers;
  unsigned doubted_dimensions;
} hf_reader;

// Rank 0 tells the memory estimate that it takes this much for a moment, beside what the reader
// holds.
void hf_note_passing_bytes(hf_reader *reader, double bytes);

// Keeps `status` if it is the first failure. Returns whether all is still well.
bool hf_check(hf_reader *reader, hf_status status);

// Collective, until it has returned false once. Spreads a failure to all ranks.
bool hf_all_well(hf_reader *reader);

#define hf_refuse(reader, node, ...)                                                               \
  ((reader)->status == HF_OK ? (void)((reader)->status = hf_fail_at(node, __VA_ARGS__)) : (void)0)

// The same for a call that has set a message; keeps its status.
bool hf_check_at(hf_reader *reader, const hf_node *node, hf_status status);

// In the problem's arena, or in the scratch one. NULL after any failure.
void *hf_keep(hf_reader *reader, size_t count, size_t size);
void *hf_borrow(hf_reader *reader, size_t count, size_t size);

// Adds a line to the problem's notes or sources.
void hf_add_line(hf_reader *reader, int *count, const char ***lines, const char *text);

// Each text is noted only once.
void hf_note(hf_reader *reader, const char *format, ...) __attribute__((format(printf, 2, 3)));

// Returns `node` if it is a map of nothing but `keys`, which are separated by spaces. With NULL for
// `keys`, any names will do.
const hf_node *hf_map(hf_reader *reader, const hf_node *node, const char *keys);

// Returns `node` if it is a list.
const hf_node *hf_list(hf_reader *reader, const hf_node *node);

// The number of a map's or a list's items, which must not exceed `limit`.
int hf_count(hf_reader *reader, const hf_node *node, int limit);

const hf_node *hf_required(hf_reader *reader, const hf_node *map, const char *key);

// The member with one of `keys`. Refuses two, and none if `required`.
const hf_node *hf_one_of(hf_reader *reader, const hf_node *map, const char *keys, bool required);

typedef struct {
  int count;
  const hf_node *item[6]; // NULL beyond the count
} hf_items;

// A list of `min` to `max` items, at most six. A scalar is a list of one. `form` shows what is
// expected.
hf_items hf_items_of(hf_reader *reader, const hf_node *node, int min, int max, const char *form);

typedef struct {
  hf_dimension dimension;
  double min, max; // in SI, both allowed
} hf_range;

extern const hf_range hf_coordinate, hf_distance, hf_pressure, hf_saturation, hf_duration;

// Fails with what is allowed and the likely cause. `shown` is the value as the user gave it.
hf_status hf_check_range(const hf_range *range, double value, bool has_unit, const char *shown);

double hf_quantity_of(hf_reader *reader, const hf_node *node, const hf_range *range,
                      double fallback);
int hf_integer_of(hf_reader *reader, const hf_node *node, int min, int max, int fallback);
bool hf_boolean_of(hf_reader *reader, const hf_node *node);
const char *hf_text_of(hf_reader *reader, const hf_node *node, const char *fallback);

// The position of the word among `words`, in any letter case.
int hf_choice_of(hf_reader *reader, const hf_node *node, const char *words, int fallback);

// [x, y], with z then 0, or [x, y, z]. On a strip x will do, and y is then `strip_y`.
void hf_vector_of(hf_reader *reader, const hf_node *node, const hf_range *range, double strip_y,
                  double vector[3]);

// A file's name, as seen from the case file.
const char *hf_path_of(hf_reader *reader, const hf_node *node);

// A copy, for the problem, of a name that the user chose.
const char *hf_name_of(hf_reader *reader, const hf_node *node, const char *name);

#endif
