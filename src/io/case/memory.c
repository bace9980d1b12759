#include "io/case/memory.h"

#include "io/number.h"
#include "io/text.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

static double number_in_file(const char *path) {
  char line[64] = "";
  double value = INFINITY;
  FILE *file = fopen(path, "re");
  if (!file) return value;
  if (fgets(line, sizeof line, file)) hf_parse_number(line, &value);
  fclose(file);
  return value;
}

// The tightest limit on a control group or any group above it.
static double group_limit(const char *root, char *group, const char *name) {
  double limit = INFINITY;
  for (char *end = strchrnul(group, '\n'); end; end = strrchr(group, '/')) {
    char path[2 * PATH_MAX];
    *end = '\0';
    snprintf(path, sizeof path, "%s%s/%s", root, group, name);
    limit = fmin(limit, number_in_file(path));
  }
  return limit;
}

// Slurm and containers limit memory through control groups, of version 2 or 1.
static double control_group_limit(void) {
  double limit = INFINITY;
  FILE *file = fopen("/proc/self/cgroup", "re");
  if (!file) return limit;
  for (char line[PATH_MAX]; fgets(line, sizeof line, file);) {
    char *first_version = strstr(line, ":memory:");
    if (first_version)
      limit = fmin(limit, group_limit("/sys/fs/cgroup/memory", first_version + strlen(":memory:"),
                                      "memory.limit_in_bytes"));
    else if (strncmp(line, "0::", 3) == 0)
      limit = fmin(limit, group_limit("/sys/fs/cgroup", line + 3, "memory.max"));
  }
  fclose(file);
  return limit;
}

double hf_node_memory(void) {
  const double physical = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  return fmin(physical > 0 ? physical : INFINITY, control_group_limit());
}

hf_status hf_check_memory(MPI_Comm comm, double bytes) {
  MPI_Comm node = MPI_COMM_NULL;
  double together = 0;
  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Allreduce(&bytes, &together, 1, MPI_DOUBLE, MPI_SUM, node);
  MPI_Comm_free(&node);

  const double available = hf_node_memory();
  if (together > available)
    return hf_fail(HF_BAD_INPUT, "about %.4g GiB of memory on this node, which has %.4g GiB",
                   ldexp(together, -30), ldexp(available, -30));
  struct rlimit process;
  if (getrlimit(RLIMIT_AS, &process) != 0 || bytes <= (double)process.rlim_cur) return HF_OK;
  return hf_fail(HF_BAD_INPUT, "about %.4g GiB of memory in one process, which may have %.4g GiB",
                 ldexp(bytes, -30), ldexp((double)process.rlim_cur, -30));
}
