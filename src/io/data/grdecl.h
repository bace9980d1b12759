// A corner-point or block-centred grid from an Eclipse file.
#ifndef HF_IO_DATA_GRDECL_H
#define HF_IO_DATA_GRDECL_H

#include "io/data/deck.h"
#include "mesh/corner_grid.h"

// The sides in a box of cells that a record of FAULTS names.
typedef struct {
  hf_deck_name name;
  int first[3], last[3], side; // from 0
  double multiplier;           // from MULTFLT
} hf_fault_patch;

// Its arrays are in the grid's arena. The grid is not yet settled, and its multipliers do not
// include those of the faults.
typedef struct {
  hf_corner_grid grid;
  double *net_to_gross, *pore_volume_multiplier; // by place; NULL for 1
  double minimum_pore_volume;
  int patch_count;
  hf_fault_patch *patches;
  char ignored[160]; // keywords that would change the flow
} hf_grdecl;

// Whether it is an Eclipse file, perhaps compressed. If so, the text is unpacked and decoded.
bool hf_is_grdecl(hf_arena *arena, hf_text *file, int64_t max_values);

// Takes that text. `unit` is the length of the file's unit in metres, or 0 for what the file says.
// The caller frees the grid's arena in any event.
hf_status hf_grdecl_parse(const hf_text *file, double unit, int64_t max_values, hf_grdecl *grdecl);

// Multiplies the grid's multipliers by those of the faults.
hf_status hf_grdecl_apply_faults(hf_grdecl *grdecl);

// Whether a fault answers to a name, which may end in *.
bool hf_fault_is_named(const hf_fault_patch *patch, const char *name);

// The rest is shared by the reader's files.
typedef struct {
  hf_arena scratch;
  hf_source sources;
  const hf_keyword *keywords, *edits; // before the EDIT section, and in it
  int64_t max_values;
  double unit;
  hf_grdecl *result;
} hf_grdecl_reader;

// The last with this name, or NULL.
const hf_keyword *hf_find_keyword(const hf_keyword *keywords, const char *name);

// An array by place, in the scratch arena, with each value from `min` to `max`; NULL if there is
// none.
hf_status hf_grdecl_array(hf_grdecl_reader *reader, const hf_keyword *keywords, const char *name,
                          double min, double max, double **values);

// Fills the pillars and heights.
hf_status hf_grdecl_read_corners(hf_grdecl_reader *reader);

hf_status hf_grdecl_read_faults(hf_grdecl_reader *reader);

#endif
