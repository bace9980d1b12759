#include "io/output/folder.h"

#include "io/output/shared_file.h"

#include <dirent.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LONGEST_FOLDER = PATH_MAX - 2 * (NAME_MAX + 1) }; // leaves room for a subfolder and a file

// The ranks of a run whose launcher was killed take a moment to die.
enum { LOCK_TRIES = 100, LOCK_PAUSE_MICROSECONDS = 50000 };

static hf_status make_folders(const char *folder) {
  hf_path path = hf_path_format("%s/", folder);
  for (char *slash = path.text; *slash && (slash = strchr(slash + 1, '/'));) {
    *slash = '\0';
    if (mkdir(path.text, 0777) != 0 && errno != EEXIST)
      return hf_fail_on_path("create the folder", path.text);
    *slash = '/';
  }
  return HF_OK;
}

hf_status hf_folder_claim(const char *folder, int *lock) {
  *lock = -1;
  if (strlen(folder) > LONGEST_FOLDER)
    return hf_fail(HF_BAD_INPUT, "the output folder's path has %zu bytes; the limit is %d",
                   strlen(folder), LONGEST_FOLDER);
  HF_TRY(make_folders(folder));
  const int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return hf_fail_on_path("write to the folder", folder);
  for (int attempt = 0; attempt < LOCK_TRIES; attempt++) {
    // Some cluster file systems have no locks. Go on without one there.
    if (flock(descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) {
      *lock = descriptor;
      return HF_OK;
    }
    usleep(LOCK_PAUSE_MICROSECONDS);
  }
  close(descriptor);
  return hf_fail(HF_FAILED, "another run is writing to %s; choose another output folder", folder);
}

static bool is_result(const char *name, const char *suffix) {
  static const char *const patterns[] = {
      "checkpoint",   "summary.json",        "cells.csv",   "cells_[0-9]*.csv", "history.csv",
      "solution.pvd", "solution_[0-9]*.vtu", "line_*.csv",  "overview.png",     "lines.png",
      "block.png",    "repeat.yaml",         "repeat_*.npy"};
  for (size_t i = 0; i < sizeof patterns / sizeof *patterns; i++)
    if (fnmatch(hf_path_format("%s%s", patterns[i], suffix).text, name, 0) == 0) return true;
  return false;
}

typedef hf_status file_action(const char *folder, const char *name, hf_path *context);

// In alphabetical order. The checkpoint comes before the files that a restart would add to, so a
// run whose results were only half moved cannot be continued by mistake.
static hf_status for_each_result(const char *folder, const char *suffix, file_action *act,
                                 hf_path *context) {
  struct dirent **entries = NULL;
  const int count = scandir(folder, &entries, NULL, alphasort);
  if (count < 0) return hf_fail_on_path("list", folder);
  hf_status status = HF_OK;
  for (int i = 0; i < count; i++) {
    if (status == HF_OK && is_result(entries[i]->d_name, suffix))
      status = act(folder, entries[i]->d_name, context);
    free(entries[i]);
  }
  free(entries);
  return status;
}

static hf_status make_next_subfolder(const char *folder, hf_path *path) {
  for (int number = 1;; number++) {
    *path = hf_path_format("%s/previous-%d", folder, number);
    if (mkdir(path->text, 0777) == 0) return HF_OK;
    if (errno != EEXIST) return hf_fail_on_path("move the earlier results to", path->text);
  }
}

static hf_status move_file(const char *folder, const char *name, hf_path *destination) {
  if (!destination->text[0]) HF_TRY(make_next_subfolder(folder, destination));
  const hf_path from = hf_path_format("%s/%s", folder, name);
  const hf_path to = hf_path_format("%s/%s", destination->text, name);
  return rename(from.text, to.text) == 0 ? HF_OK : hf_fail_on_path("move", from.text);
}

static hf_status remove_file(const char *folder, const char *name, hf_path *path) {
  *path = hf_path_format("%s/%s", folder, name);
  return unlink(path->text) == 0 ? HF_OK : hf_fail_on_path("remove", path->text);
}

hf_status hf_folder_set_aside(const char *folder, hf_path *destination) {
  destination->text[0] = '\0';
  return for_each_result(folder, "", move_file, destination);
}

hf_status hf_folder_remove_drafts(const char *folder) {
  hf_path path;
  return for_each_result(folder, HF_DRAFT_SUFFIX, remove_file, &path);
}
