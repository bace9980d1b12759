#include "io/output/series.h"

#include "io/number.h"
#include "io/output/shared_file.h"

#include <stdlib.h>
#include <unistd.h>

#define SNAPSHOT_NAME "solution_%04d.vtu"

hf_status hf_series_add(hf_series *series, double time, int64_t step) {
  double *times = realloc(series->times, (series->count + (size_t)1) * sizeof *times);
  if (!times) return hf_fail(HF_FAILED, "out of memory for the list of snapshots");
  times[series->count] = time;
  *series = (hf_series){series->count + 1, times, step};
  return HF_OK;
}

hf_path hf_series_file(const char *folder, int index) {
  return hf_path_format("%s/" SNAPSHOT_NAME, folder, index);
}

void hf_series_free(hf_series *series) {
  free(series->times);
  *series = (hf_series){0};
}

typedef struct {
  const hf_series *series;
  const char *folder;
} collection;

static void print_collection(FILE *stream, const void *context) {
  const collection *list = context;
  fputs("<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n",
        stream);
  for (int i = 0; i < list->series->count; i++) {
    char time[HF_NUMBER_SIZE];
    if (hf_path_exists(hf_series_file(list->folder, i).text))
      fprintf(stream, "  <DataSet timestep=\"%s\" file=\"" SNAPSHOT_NAME "\"/>\n",
              hf_format_number(list->series->times[i], time), i);
  }
  fputs("</Collection>\n</VTKFile>\n", stream);
}

hf_status hf_series_write(const hf_series *series, MPI_Comm comm, const char *folder) {
  return hf_shared_print_once(comm, hf_path_format("%s/solution.pvd", folder).text,
                              print_collection, &(collection){series, folder});
}

// From the last, so that a kill leaves no gap behind which a file could hide.
static hf_status remove_from(const char *folder, int first) {
  int end = first;
  while (hf_path_exists(hf_series_file(folder, end).text))
    end++;
  while (end-- > first) {
    const hf_path path = hf_series_file(folder, end);
    if (unlink(path.text) != 0) return hf_fail_on_path("remove", path.text);
  }
  return HF_OK;
}

hf_status hf_series_rewind(const hf_series *series, MPI_Comm comm, const char *folder) {
  HF_TRY(hf_series_write(series, comm, folder));
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  return hf_agree(comm, rank == 0 ? remove_from(folder, series->count) : HF_OK);
}
