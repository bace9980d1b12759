// The sections of a case. Each fills its part of reader->problem, and takes the root of the tree.
// Those that read files or use the mesh are collective.
#ifndef HF_IO_CASE_SECTIONS_H
#define HF_IO_CASE_SECTIONS_H

#include "io/case/field.h"

struct hf_case {
  hf_arena arena;
  MPI_Comm comm;
  const char *path;
  hf_node *root;
};

#define HF_CASE_KEYS                                                                               \
  "mesh degree rock fluid gravity initial boundary wells time scheme solver output"
#define HF_COMPRESSIBLE_KEYS "fluid.water_pvt, fluid.oil_pvt or rock.compressibility"
#define HF_CURVES_KEYS "brooks_corey corey table"

typedef struct {
  const hf_node *node;
  bool is_box;
  double distort;
  bool shuffle;
  int refine, pieces;
} hf_mesh_recipe;

// Comes first: the other sections depend on the mesh's dimension. So a file is read at once, into
// rank 0's `coarse`, which the caller frees in any event.
hf_mesh_recipe hf_read_mesh(hf_reader *reader, const hf_node *root, hf_coarse_mesh *coarse);

// The parts of that for a box. `map` is the mesh's section.
void hf_read_box(hf_reader *reader, const hf_node *map);
hf_status hf_build_box(const hf_box *box, int dimension, hf_coarse_mesh *coarse);

// What a cell takes on its rank until it is known to be inactive.
enum { HF_BYTES_TO_SAMPLE = 750 };

// Refuses a mesh that would not fit, with `bytes_per_cell` for each refined cell; with 0, only the
// coarse mesh must fit. Then builds it, if it is a box.
void hf_build_coarse_mesh(hf_reader *reader, const hf_mesh_recipe *recipe, double bytes_per_cell,
                          hf_coarse_mesh *coarse);

// With the finished mesh. Takes the smaller operator if that is left open and the faster would not
// fit, and refuses the mesh if neither does.
void hf_fit_in_memory(hf_reader *reader, const hf_mesh_recipe *recipe);

int hf_read_degree(hf_reader *reader, const hf_node *root);

// scheme, solver, time and output.
void hf_read_settings(hf_reader *reader, const hf_node *root);

// Viscosities, densities and gravity, and rock type 0. Comes before the rock and the boundaries.
void hf_read_fluid(hf_reader *reader, const hf_node *root);

// The part of that for the viscosities and for compressibility, the rock's too.
void hf_read_pvt(hf_reader *reader, const hf_node *root);

// In a compressible case, once: takes viscosities and densities to a pressure in the reservoir.
// The second does that for the mean of the cells' initial pressures, if they have any.
void hf_set_typical_pressure(hf_reader *reader, double pressure);
void hf_average_initial_pressure(hf_reader *reader);

// The member of `initial` that gives the cells' pressures, or NULL.
const hf_node *hf_initial_pressure_node(hf_reader *reader, const hf_node *initial);

// Allows for the datum and the capillary pressure in the map of initial.equilibrium.
void hf_level_equilibrium(hf_reader *reader, const hf_node *map);

// The rock type for a member that is one of HF_CURVES_KEYS. Equal curves share a type.
int hf_read_curves(hf_reader *reader, const hf_node *node);

typedef struct hf_rock_recipe hf_rock_recipe;

// rock and initial.
const hf_rock_recipe *hf_read_rock(hf_reader *reader, const hf_node *root);

// Whether the case gives `active`, and so may keep few of its cells.
bool hf_has_inactive_rock(const hf_rock_recipe *recipe);

// Fills the cells of the mesh, and removes those that hold no fluid. If that would unbalance the
// ranks, the mesh is first made anew from `coarse`.
void hf_sample_rock(hf_reader *reader, const hf_rock_recipe *recipe, hf_coarse_mesh *coarse);

void hf_read_boundaries(hf_reader *reader, const hf_node *root);
void hf_read_wells(hf_reader *reader, const hf_node *root);
void hf_read_controls(hf_reader *reader, const hf_node *map, hf_well *well);

// Parts of that. A map need not give the radius and the skin that the well already has.
void hf_read_path(hf_reader *reader, const hf_node *node, hf_well *well);
void hf_read_bore_size(hf_reader *reader, const hf_node *map, hf_well *well);
void hf_read_segments(hf_reader *reader, const hf_node *map, hf_well *well);
const bool *hf_read_open_segments(hf_reader *reader, const hf_node *node, const hf_well *well);
void hf_find_company(hf_well *well); // of its legs, once it has its controls

// The height at which a boundary's or a well's pressure holds.
double hf_read_datum_height(hf_reader *reader, const hf_node *node);

// Gives a well in 3D the path down through its `at`.
void hf_make_vertical(hf_reader *reader, hf_well *well, double bottom, double top);

// Once the mesh is final. A well with no path then gets one through all layers.
void hf_place_boundaries(hf_reader *reader, const hf_node *root);
void hf_place_wells(hf_reader *reader, const hf_node *root);

#endif
