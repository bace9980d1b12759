// hdgflow: water displacing oil in porous rock, by a high-order hybridizable DG method.
//
//   hdgflow_case *input;
//   hdgflow_sim *sim;
//   hdgflow_case_read(comm, "flood.yaml", &input);
//   hdgflow_create(input, &sim);
//   hdgflow_run(sim, NULL, NULL);
//   printf("%g\n", hdgflow_total(sim, "recovery"));
//
// Quantities are in SI units. The caller starts MPI, with MPI_THREAD_FUNNELED or more, and calls
// from that thread. A call marked "collective" is made by every rank of the case's communicator
// with the same arguments, and returns the same status on each. The library never prints or exits.
//
// A call that ends in _3d takes three coordinates. It also works on a mesh in 2D, where z is 0.
#ifndef HDGFLOW_H
#define HDGFLOW_H

#include <mpi.h>
#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HDGFLOW_VERSION "0.1.0"

// The values are the exit statuses of the hdgflow program.
typedef enum {
  HDGFLOW_OK = 0,
  HDGFLOW_FAILED = 1, // the solver gave up, output failed, or memory ran out
  HDGFLOW_BAD_INPUT = 2,
  HDGFLOW_STOPPED = 3 // early, on request or at the wall-clock limit
} hdgflow_status;

// The version of the library in use.
const char *hdgflow_version(void);

// Why the last call on this thread did not return HDGFLOW_OK.
const char *hdgflow_message(void);

// ---- Cases: what to simulate. Values are checked by hdgflow_create(). All collective.

typedef struct hdgflow_case hdgflow_case;

// From a case file, or from its text with paths relative to `folder`. The library works on its own
// duplicate of the communicator. On failure `*input` is NULL.
hdgflow_status hdgflow_case_read(MPI_Comm comm, const char *path, hdgflow_case **input);
hdgflow_status hdgflow_case_parse(MPI_Comm comm, const char *text, const char *folder,
                                  hdgflow_case **input);

// Sets the value at a dotted key to YAML text: ("time.step", "4 day").
hdgflow_status hdgflow_case_set(hdgflow_case *input, const char *key, const char *value);

// Sets rock.permeability, rock.porosity, rock.active or initial.saturation to a copy of nx * ny
// values, x fastest, stretched over the mesh's bounding box; or of nz such layers, the lowest
// first. Only rank 0's values are read, so the other ranks may pass NULL.
hdgflow_status hdgflow_case_set_field(hdgflow_case *input, const char *key, int nx, int ny,
                                      const double *values);
hdgflow_status hdgflow_case_set_field_3d(hdgflow_case *input, const char *key, int nx, int ny,
                                         int nz, const double *values);

// Called on the calling thread, at this rank's points only, in no fixed order. It must not
// communicate.
typedef double hdgflow_function(double x, double y, double time, void *context);
typedef double hdgflow_function_3d(double x, double y, double z, double time, void *context);

// Makes one of these a function of place and time:
//   boundary.NAME.pressure, .inflow, .saturation   on a boundary that the case names
//   boundary.NAME.inject                           the same; where negative, both fluids leave
//   source.fluid, source.water                     volume per bulk volume and second
//   initial.saturation
// `context` may differ between ranks, and must outlive the simulations made from the case.
hdgflow_status hdgflow_case_set_function(hdgflow_case *input, const char *key,
                                         hdgflow_function *function, void *context);
hdgflow_status hdgflow_case_set_function_3d(hdgflow_case *input, const char *key,
                                            hdgflow_function_3d *function, void *context);

// Accepts NULL. Simulations made from the case live on.
void hdgflow_case_free(hdgflow_case *input);

// ---- Simulations. All collective.

typedef struct hdgflow_sim hdgflow_sim;

// Checks the case, reads its files and sets up time 0. On failure `*sim` is NULL.
hdgflow_status hdgflow_create(const hdgflow_case *input, hdgflow_sim **sim);

// Makes the simulation write its results to a folder, as `hdgflow run` does. Call it before the
// first step. With `restart`, the simulation continues from the folder's checkpoint if there is
// one.
hdgflow_status hdgflow_open_output(hdgflow_sim *sim, const char *folder, bool restart);

// Takes one time step. After a failure the state is that of the last good step.
hdgflow_status hdgflow_step(hdgflow_sim *sim);

// The same, but the steps are cut so that one lands on `time`, to within round-off.
hdgflow_status hdgflow_step_towards(hdgflow_sim *sim, double time);

// Adds an entry to a well's schedule, which starts now: ("P1", "{rate: -5 m3/day}"). Whether the
// wells' rates balance is left to the next step. A refused control changes nothing. The entry
// appears in the settings of summary.json, but not in a checkpoint.
hdgflow_status hdgflow_set_well(hdgflow_sim *sim, const char *name, const char *control);

// Called on every rank before the first step and after each. True, on any rank, stops the run.
typedef bool hdgflow_monitor(hdgflow_sim *sim, void *context);

// Takes the steps that are left. However that ends, it then completes the output folder, if one is
// open, and closes it. `monitor` may be NULL.
hdgflow_status hdgflow_run(hdgflow_sim *sim, hdgflow_monitor *monitor, void *context);

// Accepts NULL. Call it before MPI_Finalize().
void hdgflow_free(hdgflow_sim *sim);

// ---- Results. Not collective unless marked.

bool hdgflow_finished(const hdgflow_sim *sim);

// Of the mesh: 2 or 3.
int hdgflow_dimension(const hdgflow_sim *sim);

// A number by its dotted name in summary.json, such as "time", "recovery" or "wells.P1.water_rate";
// or "end", the time at which the run will finish. NAN for an unknown name.
double hdgflow_total(const hdgflow_sim *sim, const char *key);

// Things worth telling the user once, such as that triangles were split. NULL past the last.
// A step may add more at the end.
const char *hdgflow_note(const hdgflow_sim *sim, int index);

// The cells on this rank.
int hdgflow_cell_count(const hdgflow_sim *sim);

// Their centroids[cell][2] and areas[cell], which is HDGFLOW_BAD_INPUT in 3D; or centroids[cell][3]
// and volumes[cell], which include the thickness in 2D. Either array may be NULL.
hdgflow_status hdgflow_cell_geometry(const hdgflow_sim *sim, double *centroids, double *areas);
void hdgflow_cell_geometry_3d(const hdgflow_sim *sim, double *centroids, double *volumes);

// `field` is "saturation", "pressure", "velocity" (a number for each dimension), or the
// postprocessed "saturation_star" or "pressure_star". These calls are collective.
//
// The field's mean in each of this rank's cells.
hdgflow_status hdgflow_cell_means(hdgflow_sim *sim, const char *field, double *values);

// The field, on every rank, at points[count][2], which is HDGFLOW_BAD_INPUT in 3D; or at
// points[count][3]. NAN outside the rock.
hdgflow_status hdgflow_probe(hdgflow_sim *sim, const char *field, int count, const double *points,
                             double *values);
hdgflow_status hdgflow_probe_3d(hdgflow_sim *sim, const char *field, int count,
                                const double *points, double *values);

#ifdef __cplusplus
}
#endif

#endif
