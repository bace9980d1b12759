// How the layers above and below a stub change what the bore and a cell feel of the well.
#ifndef HF_WELLS_LAYERS_H
#define HF_WELLS_LAYERS_H

#include "wells/column.h"
#include "wells/scene.h"

// How much more they add to the bore's mean potential than to the cell's.
typedef struct {
  double stub, well; // that of the stub alone, and that of all the open part
} hf_layers_excess;

hf_layers_excess hf_excess_of_layers(const hf_scene *s, const hf_surroundings *around,
                                     const hf_column *column);

#endif
