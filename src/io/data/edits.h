// What the keywords of an Eclipse file do to its arrays, reduced to the steps that one array needs.
#ifndef HF_IO_DATA_EDITS_H
#define HF_IO_DATA_EDITS_H

#include "io/data/deck.h"

// In the order of HF_DECK_OPERATIONS, then an array's own numbers, then anything else.
typedef enum {
  HF_EDIT_EQUALS,
  HF_EDIT_COPY,
  HF_EDIT_ADD,
  HF_EDIT_MULTIPLY,
  HF_EDIT_MINVALUE,
  HF_EDIT_MAXVALUE,
  HF_EDIT_VALUES,
  HF_EDIT_UNSUPPORTED
} hf_edit_kind;

typedef struct hf_edit {
  hf_edit_kind kind;
  const hf_keyword *keyword;
  const char *at;
  hf_deck_name target, source;
  double operand;
  int box[6]; // i1 i2 j1 j2 k1 k2, from 1; 0 for the edge of the grid
  struct hf_edit *next;
} hf_edit;

enum { HF_MAX_EDITED_ARRAYS = 16 };

typedef struct {
  int dimensions[3]; // from DIMENS or SPECGRID, or 0
  hf_edit *edits;    // in the file's order; none is unsupported
  int array_count;
  hf_deck_name arrays[HF_MAX_EDITED_ARRAYS]; // the wanted one, then those copied into it
  char ignored[160]; // what the file sets that changes the flow, but is no part of the rock
} hf_edit_plan;

hf_status hf_plan_edits(hf_arena *arena, const hf_source *sources, const hf_keyword *keywords,
                        const char *wanted, hf_edit_plan *plan);

// The array that is the request's first keyword. It leaves data->values alone if there is none.
hf_status hf_deck_array(hf_arena *arena, const hf_data_request *request, const hf_keyword *keywords,
                        hf_data *data);

// Reads up to `count` indices. Those left out keep their values.
hf_status hf_deck_indices(const hf_source *sources, const hf_keyword *keyword, const char **cursor,
                          int count, int indices[]);

// An index into plan->arrays, or -1.
int hf_plan_find(const hf_edit_plan *plan, const hf_deck_name *name);

#endif
