// The water equation within the cells, for one implicit step: residuals, and Newton's linearisation
// condensed to the faces.
#ifndef HF_TRANSPORT_WATER_H
#define HF_TRANSPORT_WATER_H

#include "space/space.h"
#include "transport/line_search.h"

typedef struct {
  const hf_space *space;
  hf_layout unknowns; // the saturation and the traces, which follow it in one array
  vreal *saturation;  // [batch][node]
  double *traces;     // [face][point]

  // The step, set by the caller.
  const hf_flow *flow;
  const vreal *old;
  double step;
  const vreal *source; // of water, [batch][node] per unit area; or NULL
  bool picard;         // linearise with frozen coefficients
  vreal *damping;      // [batch], 0 to 1: acts on the Jacobian alone

  vreal *supply, *drain; // [batch][node]: a node gains supply (if not NULL) - drain * f
  vreal (*inertia)[2];   // [batch][direction]: added storage, for the variation along lines alone
  vreal *capacity;       // [batch]: the residual that counts as an error of 1 in saturation

  // From the last residual. Cells are padded to whole batches.
  double (*water_out)[4]; // by cell and side
  vreal *produced;        // [batch][2]: f's mean, and the water that the fluid source gives

  // From the last linearisation, in the faces' direction.
  double *block; // [cell][column][row]
  vfloat *lift;  // [batch][node][4 n + 1]: nodes move by -lift (the traces' move, 1)
  vreal *factor; // [batch][node][node], for the sum-factorised operator alone
} hf_water;

// The arrays belong to the arena; check its status before use.
void hf_water_init(hf_water *water, const hf_space *space, hf_arena *arena);

// Sets a batch's supply, drain and capacity for the step, with no porosity counted as less than the
// given one. For each side point, gives the error in saturation that a unit residual stands for.
// Returns the error that round-off may leave.
double hf_water_prepare(const hf_water *water, int batch, double least_porosity,
                        vreal *sensitivity);

// How a typical node enters its own equation.
hf_mix hf_node_mix(const hf_water *water, int batch);

// The same, per unit of outflow, for the side points at which outflow, more than anything else,
// ties the trace to the cell. Returns whether there are any.
bool hf_trace_mixes(const hf_water *water, int batch, hf_mix *mix, vmask *leads);

enum { HF_LINEARISE_ALL = -1 };

// Evaluates a batch, and returns the largest error at its nodes. Above `threshold`, linearises it.
// rest[cell][4 n] gets the sides' residuals, which are then condensed ones.
double hf_water_evaluate(const hf_water *water, int batch, double threshold, double *rest);

// Collective. y = S x without the blocks, if all batches were linearised about the present state.
void hf_water_apply(const hf_water *water, const double *x, double *y);

#endif
