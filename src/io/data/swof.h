// Tables of water saturation, krw, kro and capillary pressure: Eclipse's SWOF, its SWFN with SOF2
// or SOF3, or plain columns.
#ifndef HF_IO_DATA_SWOF_H
#define HF_IO_DATA_SWOF_H

#include "io/text.h"
#include "physics/curves.h"

enum { HF_MAX_SWOF_ROWS = 100000 };

typedef struct {
  int table_count; // in the file
  int row_count;
  hf_curves_row *rows;       // as hf_curves needs them, but in the file's unit of pressure
  const char *pressure_unit; // as a deck declares it; or NULL
  bool scales_end_points;    // the deck has ENDSCALE
} hf_swof;

// Reads table `number`, from 1, into the arena.
hf_status hf_swof_parse(hf_arena *arena, const hf_text *file, int number, hf_swof *swof);

#endif
