// The rock as a case gives it, in zones: the whole domain first, then each region over what is
// there. Only rock.c, which reads them, and paint.c, which puts them on the cells, include this.
#ifndef HF_IO_CASE_ZONES_H
#define HF_IO_CASE_ZONES_H

#include "io/case/sections.h"

enum {
  XX,
  YY,
  ZZ,
  XY,
  XZ,
  YZ,
  POROSITY,
  NET_TO_GROSS,
  PORE_MULTIPLIER,
  TYPE,
  ACTIVE,
  SATURATION,
  PRESSURE,
  PROPERTY_COUNT
};

typedef struct {
  const hf_node *box, *group; // neither for the whole domain
  int axes;                   // that the box bounds
  double lower[3], upper[3];
  hf_field fields[PROPERTY_COUNT]; // without YY, the permeability is a scalar
  int rock_type;                   // or -1
} zone;

struct hf_rock_recipe {
  const hf_node *node;
  double minimum_porosity, minimum_pore_volume;
  bool follows_cells;     // the permeability's axes
  int type_count, *types; // the rock type for each number of rock.type
  int zone_count;
  zone zones[];
};

#endif
