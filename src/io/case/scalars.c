// Numbers, quantities, words and names.
#include "io/case/reader.h"
#include "io/number.h"
#include "io/words.h"

#include <math.h>
#include <string.h>

const hf_range hf_coordinate = {HF_LENGTH, -1e12, 1e12};
const hf_range hf_distance = {HF_LENGTH, 1e-9, 1e12};
const hf_range hf_pressure = {HF_STRESS, -1e12, 1e12};
const hf_range hf_saturation = {HF_FRACTION, 0, 1};
const hf_range hf_duration = {HF_DURATION, 1e-15, 1e18};

// Ten million darcy: far beyond gravel, and far below any value that was meant in mD.
static const double most_permeable = 1e-5;
static const double atmosphere = 101325;

hf_status hf_check_range(const hf_range *range, double value, bool has_unit, const char *shown) {
  if (!isfinite(value)) return hf_fail(HF_BAD_INPUT, "%s is not a finite number", shown);
  if (range->dimension == HF_PERMEABILITY && !has_unit && value > most_permeable)
    return hf_fail(HF_BAD_INPUT,
                   "%s has no unit, so it is in m2, which is too much for rock. If it is in mD, "
                   "give that unit; if m2 is meant, give that",
                   shown);
  if (value >= range->min && value <= range->max) return HF_OK;
  const bool is_percent = range->dimension == HF_FRACTION && !has_unit && value > 1 && value <= 100;
  return hf_fail(HF_BAD_INPUT, "%s is out of range; it must be %sfrom %g to %g%s%s", shown,
                 range->min > 0 && value <= 0 ? "positive, and " : "", range->min, range->max,
                 hf_si_unit(range->dimension),
                 is_percent ? ". If it is in percent, give the unit '%'" : "");
}

static bool is_scalar(hf_reader *reader, const hf_node *node, const char *expected) {
  if (node && node->kind != HF_NODE_SCALAR)
    hf_refuse(reader, node, "expected %s, but found %s", expected, hf_show(node).text);
  return node && reader->status == HF_OK;
}

// Returns the unit that follows the number, or NULL. A decimal comma is taken, unless it may be
// marking thousands.
static const char *split_quantity(hf_reader *reader, const hf_node *node, double *value) {
  const char *text = node->text + strspn(node->text, " \t");
  const char *end = hf_parse_number(text, value);
  if (end && *end == ',') {
    const bool may_group = fabs(*value) >= 1 && strspn(end + 1, "0123456789") == 3;
    end = may_group ? end : hf_parse_comma_number(text, value);
  }
  if (end) end += strspn(end, " \t");
  const bool is_reciprocal = end && strncmp(end, "1/", 2) == 0;
  if (!end)
    hf_refuse(reader, node, "%s is not a finite number", hf_show(node).text);
  else if (*end && !is_reciprocal && strchr(",.'_0123456789", *end))
    hf_refuse(reader, node,
              "%s is ambiguous; write one number, with a decimal point and no comma or other "
              "thousands mark",
              hf_show(node).text);
  return reader->status == HF_OK ? end : NULL;
}

// A size that is rare in SI, and common in the units of the field.
static void doubt_bare_number(hf_reader *reader, const hf_node *node, const hf_range *range,
                              double value) {
  static const struct {
    hf_dimension dimension;
    double above, below;
    const char *likelier;
  } doubts[] = {{HF_VISCOSITY, 0.2, INFINITY, "cP"},
                {HF_STRESS, 0, 1e4, "bar or psi"},
                {HF_DENSITY, 0, 100, "g/cm3 or lb/ft3"},
                {HF_VOLUME_RATE, 0.5, INFINITY, "m3/day or bbl/day"}};
  const unsigned bit = 1U << range->dimension;
  if (reader->doubted_dimensions & bit) return;
  if (range->dimension == HF_STRESS && range != &hf_pressure) return; // an entry pressure is small
  for (size_t i = 0; i < sizeof doubts / sizeof *doubts; i++) {
    if (doubts[i].dimension != range->dimension || fabs(value) <= doubts[i].above ||
        fabs(value) >= doubts[i].below)
      continue;
    reader->doubted_dimensions |= bit;
    hf_note(reader, "%s has no unit, so it is %g%s; if %s is meant, give that unit",
            hf_node_path(node).text, value, hf_si_unit(range->dimension), doubts[i].likelier);
  }
}

double hf_quantity_of(hf_reader *reader, const hf_node *node, const hf_range *range,
                      double fallback) {
  double value = 0;
  double scale = 1;
  const char *unit =
      is_scalar(reader, node, "a number") ? split_quantity(reader, node, &value) : NULL;
  if (!unit) return fallback;
  if (!*unit) doubt_bare_number(reader, node, range, value);
  if (range == &hf_pressure && hf_is_gauge_unit(unit, &scale)) {
    value += atmosphere / scale;
  } else if (*unit && hf_unit_scale(range->dimension, unit, &scale) != HF_OK) {
    hf_refuse(reader, node, "in %s, %s", hf_show(node).text, hf_message());
    return fallback;
  }
  const hf_status status = hf_check_range(range, value * scale, *unit, hf_show(node).text);
  return hf_check_at(reader, node, status) ? value * scale : fallback;
}

int hf_integer_of(hf_reader *reader, const hf_node *node, int min, int max, int fallback) {
  if (!is_scalar(reader, node, "a whole number")) return fallback;
  double value = 0;
  const char *end = hf_parse_number(node->text, &value);
  if (end && !*end && value >= min && value <= max && value == floor(value)) return (int)value;
  hf_refuse(reader, node, "%s is not allowed; it must be a whole number from %d to %d",
            hf_show(node).text, min, max);
  return fallback;
}

int hf_choice_of(hf_reader *reader, const hf_node *node, const char *words, int fallback) {
  if (!is_scalar(reader, node, hf_word_list(words, "or").text)) return fallback;
  const int position = hf_word_position(node->text, words);
  if (position >= 0) return position;
  const hf_word nearest = hf_nearest_word(node->text, words);
  hf_refuse(reader, node, "%s is not allowed; it must be %s%s%s%s", hf_show(node).text,
            hf_word_list(words, "or").text, *nearest.text ? ". Did you mean '" : "", nearest.text,
            *nearest.text ? "'?" : "");
  return fallback;
}

bool hf_boolean_of(hf_reader *reader, const hf_node *node) {
  return hf_choice_of(reader, node, "false true no yes off on", 0) % 2;
}

const char *hf_text_of(hf_reader *reader, const hf_node *node, const char *fallback) {
  return is_scalar(reader, node, "some text") ? node->text : fallback;
}

void hf_vector_of(hf_reader *reader, const hf_node *node, const hf_range *range, double strip_y,
                  double vector[3]) {
  const int dimension = reader->dimension;
  const hf_items items =
      hf_items_of(reader, node, reader->strip ? 1 : dimension, dimension,
                  dimension == 2 ? "two values, [x, y]" : "three values, [x, y, z]");
  for (int d = 0; d < 3 && items.count > 0; d++)
    vector[d] = hf_quantity_of(reader, items.item[d], range, d == 1 ? strip_y : 0);
}

const char *hf_path_of(hf_reader *reader, const hf_node *node) {
  if (!is_scalar(reader, node, "a file's name")) return NULL;
  const char *path = hf_path_beside(&reader->scratch, reader->case_path, node->text);
  hf_check(reader, hf_arena_status(&reader->scratch));
  return path;
}

const char *hf_name_of(hf_reader *reader, const hf_node *node, const char *name) {
  enum { MAX_NAME_BYTES = 200 };
  const size_t size = strlen(name) + 1;
  bool fits = size > 1 && size <= MAX_NAME_BYTES + 1;
  for (const char *c = name; *c; c++)
    fits &= (unsigned char)*c >= ' ';
  if (!fits)
    hf_refuse(reader, node, "a name needs 1 to %d bytes, and no control characters",
              MAX_NAME_BYTES);
  char *copy = hf_keep(reader, size, 1);
  return copy ? memcpy(copy, name, size) : "";
}
