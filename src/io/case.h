// A case: what the user asked for, checked, in SI units.
#ifndef HF_IO_CASE_H
#define HF_IO_CASE_H

#include "sim/sim.h"

typedef struct {
  const char *name;
  double from[3], to[3]; // z is 0 in two dimensions
  int points;
} hf_line;

typedef struct {
  double every;         // seconds between snapshots; 0 for the first and the last only
  int checkpoint_every; // steps; 0 for a checkpoint only when the run ends or stops
  double wall_limit;    // seconds of wall-clock time; 0 for none
  bool postprocess;     // write the fields of degree k + 1
  int line_count;
  hf_line *lines;
} hf_output_settings;

// The parsed document, with its overrides. Nothing but its syntax has been checked.
typedef struct hf_case hf_case;

// Collective. Rank 0 reads the file. hf_case_parse() takes the text itself, and resolves paths
// against `folder`.
hf_status hf_case_read(MPI_Comm comm, const char *path, hf_case **input);
hf_status hf_case_parse(MPI_Comm comm, const char *text, const char *folder, hf_case **input);

// Overrides the value at a dotted path with YAML text. Every rank must make the same overrides.
hf_status hf_case_set(hf_case *input, const char *key, const char *value);

// Overrides a property (rock.permeability, rock.porosity, rock.active, initial.saturation, ...)
// with a copy of a grid of values in SI: x fastest, then y, and the lowest layer first. Only rank
// 0's values are read.
hf_status hf_case_set_field(hf_case *input, const char *key, const int grid[3],
                            const double *values);

// Collective, and blind to the case's other sections. The mesh before it is refined and split among
// the ranks, which only rank 0 gets, and the caller frees on success; and the degree.
hf_status hf_case_coarse_mesh(const hf_case *input, hf_coarse_mesh *coarse, int *refine);
hf_status hf_case_degree(const hf_case *input, int *degree);

void hf_case_free(hf_case *input); // takes NULL too

// Everything that a run needs on this rank. Holds nothing of global size, and outlives its case.
typedef struct {
  hf_arena arena;
  hf_mesh mesh;
  hf_model model;
  hf_scheme scheme;
  hf_timing timing;
  hf_output_settings output;
  const char *settings_json; // the document with its overrides, as one JSON object
  int note_count;
  const char **notes; // lines worth telling the user once, such as "split 10 triangles"
  int source_count;
  const char **sources; // for each data file, a few lines on what it holds
  double reading_bytes; // about the most that this rank took to make the problem
} hf_problem;

// Collective. Checks the case, reads its files, builds the mesh and samples the rock. After a
// failure there is nothing to free.
hf_status hf_problem_create(const hf_case *input, hf_problem *problem);
void hf_problem_free(hf_problem *problem);

// Enters a control, as YAML, in the schedule of one of the problem's wells. The draft gets the new
// settings and any notes. Its arena holds those and the well's controls, and is the caller's to
// free. After a failure the caller must put the well back as it was.
hf_status hf_reschedule(const hf_problem *problem, hf_well *well, double time, const char *control,
                        hf_problem *draft);

#endif
