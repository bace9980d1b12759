#include "io/number.h"

#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

// Beyond this many digits, a number's tail moves it by far less than a rounding error.
enum { KEPT_DIGITS = 40 };

typedef struct {
  char digits[KEPT_DIGITS + 24];
  int count;
  int64_t exponent;
} decimal;

static const char *read_digits(const char *at, bool fraction, decimal *number) {
  for (; is_digit(*at); at++) {
    const bool kept = number->count < KEPT_DIGITS;
    if (kept && (number->count > 0 || *at != '0')) number->digits[number->count++] = *at;
    number->exponent += !kept - fraction;
  }
  return at;
}

static double nearest_double(decimal *number) {
  static const double tens[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  if (number->count == 0) return 0;
  if (number->count <= 15 && llabs(number->exponent) <= 22) {
    // Both operands are exact, so the one rounding is the right one (Clinger, 1990).
    double whole = 0;
    for (int i = 0; i < number->count; i++)
      whole = 10 * whole + (number->digits[i] - '0');
    return number->exponent < 0 ? whole / tens[-number->exponent] : whole * tens[number->exponent];
  }
  // With no decimal point in it, the text means the same in every locale.
  (void)snprintf(number->digits + number->count, sizeof number->digits - (size_t)number->count,
                 "e%lld", (long long)number->exponent);
  return strtod(number->digits, NULL);
}

static const char *parse_decimal(const char *text, char point, double *value) {
  const char *at = text + (*text == '-' || *text == '+');
  if (!is_digit(at[0]) && !(at[0] == point && is_digit(at[1]))) return NULL;
  decimal number = {0};
  at = read_digits(at, false, &number);
  if (*at == point) at = read_digits(at + 1, true, &number);
  int64_t exponent = 0;
  const char *end = *at && strchr("eEdD", *at) ? hf_parse_integer(at + 1, &exponent) : NULL;
  if (llabs(exponent) > INT_MAX) return NULL;
  number.exponent += exponent;
  const double size = nearest_double(&number);
  if (isinf(size)) return NULL;
  *value = *text == '-' ? -size : size;
  return end ? end : at;
}

const char *hf_parse_number(const char *text, double *value) {
  return parse_decimal(text, '.', value);
}

const char *hf_parse_comma_number(const char *text, double *value) {
  return parse_decimal(text, ',', value);
}

const char *hf_parse_integer(const char *text, int64_t *value) {
  const char *at = text + (*text == '-' || *text == '+');
  if (!is_digit(*at)) return NULL;
  int64_t size = 0;
  for (; is_digit(*at); at++) {
    if (size > (INT64_MAX - (*at - '0')) / 10) return NULL;
    size = 10 * size + (*at - '0');
  }
  *value = *text == '-' ? -size : size;
  return at;
}

const char *hf_format_digits(double value, int digits, char text[HF_NUMBER_SIZE]) {
  snprintf(text, HF_NUMBER_SIZE, "%.*g", digits, value);
  char *comma = strchr(text, ','); // a program that embeds the library may have set a locale
  if (comma) *comma = '.';
  return text;
}

const char *hf_format_number(double value, char text[HF_NUMBER_SIZE]) {
  int digits = 15;
  for (; digits < 17; digits++) {
    snprintf(text, HF_NUMBER_SIZE, "%.*g", digits, value);
    if (strtod(text, NULL) == value) break;
  }
  return hf_format_digits(value, digits, text);
}

hf_shown_point hf_show_point(int dimension, const double x[]) {
  hf_shown_point shown = {""};
  for (int d = 0; d < dimension; d++) {
    char number[HF_NUMBER_SIZE];
    const size_t used = strlen(shown.text);
    snprintf(shown.text + used, sizeof shown.text - used, "%s%s%s", d ? ", " : "(",
             hf_format_digits(x[d], 10, number), d == dimension - 1 ? ")" : "");
  }
  return shown;
}
