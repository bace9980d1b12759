#include "io/output/lines.h"

#include "io/output/csv.h"
#include "io/output/path.h"
#include "io/output/probe.h"

#include <math.h>

enum {
  STEP,
  TIME,
  DISTANCE,
  PLACE,
  MAX_COLUMNS = PLACE + 3 + HF_OUTPUT_FIELD_COUNT * HF_MAX_COMPONENTS
};

static const char axis_names[] = "xyz";

typedef struct hf_line_log {
  hf_path path;
  const hf_sampler *sampler;
  double *points; // [point][dimension]
  hf_probe probe;
  int field_count;
  double *values[HF_OUTPUT_FIELD_COUNT];
} line_log;

static hf_status name_file(const char *folder, const char *name, hf_path *path) {
  const size_t longest = NAME_MAX - strlen("line_.csv.old");
  if (strlen(name) > longest)
    return hf_fail(HF_BAD_INPUT,
                   "output.lines: '%s' names a file, so it may have %zu bytes at most", name,
                   longest);
  *path = hf_path_format("%s/line_%s.csv", folder, name);
  return HF_OK;
}

static hf_status place_points(const hf_line *line, hf_arena *arena, line_log *log) {
  const hf_mesh *mesh = log->sampler->mesh;
  double *x = HF_ALLOC(arena, log->points, (size_t)line->points * mesh->dimension);
  for (int f = 0; f < log->field_count; f++)
    HF_ALLOC(arena, log->values[f],
             (size_t)line->points * hf_components(log->sampler, &hf_output_fields[f]));
  HF_TRY(hf_agree(mesh->comm, hf_arena_status(arena)));
  for (int i = 0; i < line->points; i++)
    for (int axis = 0; axis < mesh->dimension; axis++)
      *x++ = line->from[axis] + (line->to[axis] - line->from[axis]) * i / fmax(1, line->points - 1);
  return hf_probe_create(mesh, line->points, log->points, arena, &log->probe);
}

hf_status hf_lines_create(const hf_output_settings *settings, const hf_sampler *sampler,
                          const char *folder, hf_arena *arena, hf_lines *lines) {
  *lines = (hf_lines){.sampler = sampler, .count = settings->line_count};
  HF_ALLOC(arena, lines->logs, lines->count);
  HF_TRY(hf_agree(sampler->mesh->comm, hf_arena_status(arena)));
  for (int i = 0; i < lines->count; i++) {
    line_log *log = &lines->logs[i];
    log->sampler = sampler;
    log->field_count = settings->postprocess ? HF_OUTPUT_FIELD_COUNT : HF_PLAIN_FIELD_COUNT;
    HF_TRY(name_file(folder, settings->lines[i].name, &log->path));
    HF_TRY(place_points(&settings->lines[i], arena, log));
  }
  return HF_OK;
}

static void print_header(FILE *stream, const void *context) {
  const line_log *log = context;
  fputs("step,time,distance", stream);
  for (int axis = 0; axis < log->sampler->mesh->dimension; axis++)
    fprintf(stream, ",%c", axis_names[axis]);
  for (const hf_output_field *f = hf_output_fields; f < hf_output_fields + log->field_count; f++)
    for (int c = 0; c < hf_components(log->sampler, f); c++) {
      fprintf(stream, ",%s", f->name);
      if (f->vector) fprintf(stream, "_%c", axis_names[c]);
    }
  fputc('\n', stream);
}

static void print_rows(FILE *stream, const void *context) {
  const line_log *log = context;
  const hf_totals *totals = hf_sim_totals(log->sampler->sim);
  const int dimension = log->sampler->mesh->dimension;
  for (ptrdiff_t i = 0; i < log->probe.point_count; i++) {
    double row[MAX_COLUMNS] = {[STEP] = (double)totals->steps, [TIME] = totals->time};
    for (int axis = 0; axis < dimension; axis++) {
      row[PLACE + axis] = log->points[i * dimension + axis];
      row[DISTANCE] = hypot(row[DISTANCE], row[PLACE + axis] - log->points[axis]);
    }
    int count = PLACE + dimension;
    for (int f = 0; f < log->field_count; f++) {
      const int width = hf_components(log->sampler, &hf_output_fields[f]);
      for (int c = 0; c < width; c++)
        row[count++] = log->values[f][i * width + c];
    }
    hf_csv_row(stream, count, row);
  }
}

hf_status hf_lines_rewind(const hf_lines *lines, int64_t last_step) {
  const hf_mesh *mesh = lines->sampler->mesh;
  hf_status status = HF_OK;
  for (int i = 0; i < lines->count && mesh->rank == 0 && status == HF_OK; i++) {
    int64_t found_step = 0;
    status = hf_log_rewind(lines->logs[i].path.text, print_header, &lines->logs[i], last_step,
                           &found_step);
  }
  return hf_agree(mesh->comm, status);
}

static hf_status append_rows(const line_log *log) {
  HF_TRY(hf_log_append(log->path.text, print_rows, log));
  return hf_log_sync(log->path.text);
}

hf_status hf_lines_append(const hf_lines *lines) {
  const hf_mesh *mesh = lines->sampler->mesh;
  for (const line_log *log = lines->logs; log < lines->logs + lines->count; log++) {
    for (int f = 0; f < log->field_count; f++)
      hf_probe_read(&log->probe, lines->sampler, &hf_output_fields[f], log->values[f]);
    HF_TRY(hf_agree(mesh->comm, mesh->rank == 0 ? append_rows(log) : HF_OK));
  }
  return HF_OK;
}
