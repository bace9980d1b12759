// The readers of each format, and what they share. Each reads data->sources->text.
#ifndef HF_IO_DATA_FORMATS_H
#define HF_IO_DATA_FORMATS_H

#include "io/data/headings.h"
#include "io/words.h"

// The grid for `count` values from a file that has none of its own.
hf_status hf_data_fit_grid(const hf_data_request *request, int64_t count, int grid[3]);

// The grid for a file that has its own. The request may regroup its rows, but not break them.
hf_status hf_data_own_grid(const hf_data_request *request, const int own[3], int grid[3]);

hf_status hf_data_check_count(const hf_data_request *request, double count);

// Whether each cell of the box lies within one of the grid's. True for a mesh from a file.
bool hf_data_nests(const int mesh[3], const int grid[3]);

// For a grid that comes from the shape of an array, and so may not be what was meant.
void hf_data_remark_on_shape(const hf_data_request *request, hf_data *data);

// Whether the mesh's cells would nest in a grid's only if its axes were reversed.
bool hf_data_seems_transposed(const hf_data_request *request, const int own[3]);

// Puts the file's name before the message of a failure.
hf_status hf_data_blame(const hf_data *data, hf_status status);

// Notes that the keyword of this rank chose the values.
void hf_data_choose(hf_data *data, const hf_data_request *request, int rank);

// Replaces a gzip file by what it holds, and a NumPy archive by the wanted array.
hf_status hf_data_unpack(hf_arena *arena, const hf_data_request *request, hf_data *data);

bool hf_is_npy(const hf_text *file);
hf_status hf_data_from_npy(hf_arena *arena, const hf_data_request *request, hf_data *data);

bool hf_is_raster(const hf_text *file);
hf_status hf_data_from_raster(hf_arena *arena, const hf_data_request *request, hf_data *data);

hf_status hf_data_from_column(hf_arena *arena, const hf_data_request *request,
                              const hf_headings *headings, int index, hf_data *data);
hf_status hf_data_from_table(hf_arena *arena, const hf_data_request *request, hf_data *data);
hf_status hf_data_from_deck(hf_arena *arena, const hf_data_request *request, hf_data *data);

#endif
