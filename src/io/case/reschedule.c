// A control that a program gives a well during a run. It is entered in the case's own schedule,
// which is then read again, so that it means just what it would in a case file.
#include "io/case/sections.h"

#include <string.h>

static hf_node *parse(hf_reader *reader, const char *yaml) {
  const hf_text text = {"control", hf_copy_string(&reader->scratch, yaml), strlen(yaml)};
  hf_node *node = NULL;
  if (hf_check(reader, hf_arena_status(&reader->scratch)))
    hf_check(reader, hf_yaml_parse(&reader->scratch, &text, false, &node));
  return reader->status == HF_OK ? node : NULL;
}

static void set(hf_reader *reader, hf_node *map, const char *key, const char *yaml) {
  const hf_node *value = parse(reader, yaml);
  if (value) hf_check(reader, hf_node_set(&reader->scratch, map, key, value));
}

// In the place of one that starts at the same time, whose kind and open segments it keeps.
static void insert(hf_reader *reader, hf_node *schedule, hf_node *entry, double time) {
  static const hf_range instant = {HF_DURATION, 0, 1e18};
  hf_node *item = schedule->first;
  schedule->first = schedule->last = NULL;
  schedule->count = 0;
  for (hf_node *next = NULL; item; item = next) {
    next = item->next;
    const double start = hf_quantity_of(reader, hf_member(item, "start"), &instant, 0);
    if (start > time && !entry->parent) hf_node_append(schedule, entry);
    if (start != time) hf_node_append(schedule, item);
    for (int i = 0; i < 2 && start == time; i++) {
      hf_node *lasting = (hf_node *)hf_member(item, i ? "open" : "kind");
      if (!lasting || hf_member(entry, lasting->key)) continue;
      hf_node_remove(lasting);
      hf_node_append(entry, lasting);
    }
  }
  if (!entry->parent) hf_node_append(schedule, entry);
}

static void enter(hf_reader *reader, hf_node *well, const char *control, double time) {
  static const char *const own_keys[] = {"pressure", "rate", "oil_rate", "water_rate",
                                         "liquid_rate"};
  hf_node *entry = (hf_node *)hf_map(reader, parse(reader, control), NULL);
  if (!entry) hf_refuse(reader, well, "expected a control, such as {rate: 5 m3/day}");
  if (hf_member(entry, "start"))
    hf_refuse(reader, well, "a control starts at once, and takes no start");
  char start[HF_NUMBER_SIZE];
  set(reader, entry, "start", hf_format_number(time, start));
  if (!hf_first(hf_member(well, "schedule"))) set(reader, well, "schedule", "[]");
  if (reader->status != HF_OK || !entry) return;
  insert(reader, (hf_node *)hf_member(well, "schedule"), entry, time);
  for (size_t i = 0; i < sizeof own_keys / sizeof *own_keys && time == 0; i++)
    if (hf_member(well, own_keys[i])) hf_node_remove((hf_node *)hf_member(well, own_keys[i]));
}

hf_status hf_reschedule(const hf_problem *problem, hf_well *well, double time, const char *control,
                        hf_problem *draft) {
  *draft = (hf_problem){.model = problem->model};
  hf_reader reader = {.problem = draft, .dimension = problem->mesh.dimension};
  const hf_node *root = parse(&reader, problem->settings_json);
  hf_node *map = (hf_node *)hf_member(hf_member(root, "wells"), well->name);
  if (map) enter(&reader, map, control, time);
  if (reader.status == HF_OK) hf_read_controls(&reader, map, well);
  if (reader.status == HF_OK)
    hf_check(&reader, hf_node_to_json(&draft->arena, root, &draft->settings_json));
  hf_arena_free(&reader.scratch);
  return reader.status;
}
