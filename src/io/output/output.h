// A run's output folder: what is written when, and how a restart takes it up. All collective.
//
// Files are written in an order that makes a kill at any moment harmless. Whatever a checkpoint
// counts is on the disk before it, and a restart drops whatever came after it. That includes the
// closing snapshot, which an uninterrupted run would not have taken.
#ifndef HF_IO_OUTPUT_OUTPUT_H
#define HF_IO_OUTPUT_OUTPUT_H

#include "io/output/sampler.h"
#include "io/output/summary.h"

typedef struct hf_output hf_output;

// Borrows the problem, its new simulation, and a sampler of that. With `restart`, loads the
// folder's checkpoint into the simulation if there is one. Otherwise moves earlier results aside.
// `note` gets what the user should be told about that, or "".
hf_status hf_output_open(const char *folder, bool restart, const hf_problem *problem, hf_sim *sim,
                         const hf_sampler *sampler, char note[HF_MESSAGE_SIZE], hf_output **output);

// Writes what is due. Call it before the first step and after each accepted one.
hf_status hf_output_record(hf_output *output);

// A row of the history is not worth a reduction, so a failure to write it is kept by the one rank.
// The first call, which is not collective, tells of it. The second spreads it, as any other write
// does.
bool hf_output_is_ailing(const hf_output *output);
hf_status hf_output_agree(hf_output *output);

// Writes the checkpoint, the closing snapshot, cells.csv and summary.json, as far as it can. Adds
// its own seconds to the report. Returns the report's outcome, or the failure that came after it.
hf_status hf_output_finish(hf_output *output, hf_run_report *report);

// Not collective.
void hf_output_free(hf_output *output);

#endif
