#include "io/case/units.h"

#include "io/text.h"
#include "io/words.h"

#include <string.h>

typedef struct {
  const char *spellings; // as plain_spelling() leaves them
  double scale;
} unit;

#define FOOT 0.3048
#define POUND 0.45359237
#define DARCY 9.869232667160130e-13
#define BARREL 0.158987294928
#define DAY 86400.0

static const unit none[] = {{0}};
static const unit fractions[] = {{"% percent", 0.01}, {"fraction", 1}, {0}};
static const unit lengths[] = {{"m metre metres meter meters", 1},
                               {"km", 1e3},
                               {"cm", 1e-2},
                               {"mm", 1e-3},
                               {"ft foot feet", FOOT},
                               {"in inch inches", FOOT / 12},
                               {0}};
static const unit durations[] = {{"s sec secs second seconds", 1},
                                 {"min mins minute minutes", 60},
                                 {"h hr hrs hour hours", 3600},
                                 {"d day days", DAY},
                                 {"week weeks", 7 * DAY},
                                 {"month months", 365.25 / 12 * DAY},
                                 {"y yr yrs year years", 365.25 * DAY},
                                 {0}};
static const unit permeabilities[] = {
    {"m2", 1},
    {"cm2", 1e-4},
    {"um2", 1e-12},
    {"d darcy darcys darcies", DARCY},
    {"md mdarcy millidarcy millidarcys millidarcies", DARCY / 1e3},
    {"ud microdarcy", DARCY / 1e6},
    {"nd nanodarcy", DARCY / 1e9},
    {0}};
static const unit pressures[] = {{"pa pascal", 1},
                                 {"hpa mbar", 100},
                                 {"kpa", 1e3},
                                 {"mpa", 1e6},
                                 {"bar bars bara barsa", 1e5},
                                 {"atm", 101325},
                                 {"psi psia", POUND * 9.80665 * 144 / (FOOT * FOOT)},
                                 {0}};
static const unit viscosities[] = {{"pas", 1}, {"cp centipoise mpas", 1e-3}, {"p poise", 0.1}, {0}};
static const unit volumes[] = {{"m3 sm3 rm3", 1},
                               {"l litre litres liter liters", 1e-3},
                               {"ml cm3 cc", 1e-6},
                               {"ft3", FOOT *FOOT *FOOT},
                               {"bbl bbls barrel barrels stb rb", BARREL},
                               {"mbbl mstb mrb", 1e3 * BARREL},
                               {0}};
static const unit masses[] = {{"kg", 1}, {"g", 1e-3}, {"lb lbm", POUND}, {0}};
static const unit ones[] = {{"1", 1}, {0}};
static const unit square_seconds[] = {{"s2", 1}, {0}};

static const struct {
  const char *si, *advice;
  const unit *above, *below;
} dimensions[] = {
    [HF_PURE_NUMBER] = {"", "this number takes none", none, NULL},
    [HF_FRACTION] = {"", "a fraction takes none, or %", fractions, NULL},
    [HF_LENGTH] = {" m", "a length takes m, km, cm, mm, ft or in", lengths, NULL},
    [HF_VOLUME] = {" m3", "a volume takes m3, l, ml, ft3 or bbl", volumes, NULL},
    [HF_DURATION] = {" s", "a time takes s, min, h, day, week, month or year", durations, NULL},
    [HF_PERMEABILITY] = {" m2", "a permeability takes m2, cm2, um2, D, mD, uD or nD",
                         permeabilities, NULL},
    [HF_STRESS] = {" Pa", "a pressure takes Pa, kPa, MPa, bar, mbar, atm or psi", pressures, NULL},
    [HF_VISCOSITY] = {" Pa s", "a viscosity takes Pa s, mPa s, cP or P", viscosities, NULL},
    [HF_SPEED] = {" m/s", "a velocity takes a length over a time, such as m/s or ft/day", lengths,
                  durations},
    [HF_VOLUME_RATE] = {" m3/s", "a rate takes m3, l, ml, ft3 or bbl over a time, such as m3/day",
                        volumes, durations},
    [HF_DENSITY] = {" kg/m3", "a density takes kg/m3, g/cm3 or lb/ft3", masses, volumes},
    [HF_ACCELERATION] = {" m/s2", "an acceleration takes m/s2, cm/s2 or ft/s2", lengths,
                         square_seconds},
    [HF_COMPRESSIBILITY] = {" /Pa",
                            "a compressibility takes one over a pressure, such as /bar or 1/psi",
                            ones, pressures},
};

// In lower case and ASCII, without the marks of products and powers.
static void plain_spelling(const char *text, char *plain, size_t size) {
  static const char *const signs[][2] = {{"²", "2"}, {"³", "3"}, {"µ", "u"}, {"μ", "u"}, {"·", ""}};
  size_t length = 0;
  for (; *text && length + 1 < size; text++) {
    char c = (char)(*text >= 'A' && *text <= 'Z' ? *text | 0x20 : *text);
    for (size_t i = 0; i < sizeof signs / sizeof *signs; i++) {
      if (strncmp(text, signs[i][0], 2) != 0) continue;
      c = *signs[i][1];
      text++;
      break;
    }
    if (!strchr(" \t^*.", c)) plain[length++] = c;
  }
  plain[length] = '\0';
}

static double look_up(const unit *units, const char *spelling) {
  while (units->spellings && !hf_name_among(spelling, units->spellings))
    units++;
  return units->scale;
}

hf_status hf_unit_scale(hf_dimension dimension, const char *unit_text, double *scale) {
  char above[64];
  plain_spelling(unit_text, above, sizeof above);
  if (hf_name_among(above, "bpd bwpd bopd blpd stbd")) plain_spelling("bbl/d", above, sizeof above);
  const unit *divisors = dimensions[dimension].below;
  char *slash = divisors ? strchr(above, '/') : NULL;
  if (slash) *slash = '\0';
  const double numerator = look_up(dimensions[dimension].above, *above ? above : "1");
  const double denominator = slash ? look_up(divisors, slash + 1) : !divisors;
  if (numerator == 0 || denominator == 0)
    return hf_fail(HF_BAD_INPUT, "the unit '%s' does not fit; %s",
                   hf_excerpt_of(unit_text, strlen(unit_text)).text, dimensions[dimension].advice);
  const bool is_megalitre =
      dimensions[dimension].above == volumes && *unit_text == 'M' && strcmp(above, "ml") == 0;
  *scale = (is_megalitre ? 1e3 : numerator) / denominator;
  return HF_OK;
}

bool hf_is_gauge_unit(const char *unit_text, double *scale) {
  char plain[64];
  plain_spelling(unit_text, plain, sizeof plain);
  if (!hf_name_among(plain, "psig barg kpag")) return false;
  plain[strlen(plain) - 1] = '\0';
  *scale = look_up(pressures, plain);
  return true;
}

const char *hf_si_unit(hf_dimension dimension) {
  return dimensions[dimension].si;
}
