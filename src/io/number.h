// Numbers from text and to text. Nothing here depends on the locale.
#ifndef HF_IO_NUMBER_H
#define HF_IO_NUMBER_H

#include <stdint.h>

enum { HF_NUMBER_SIZE = 32 };

// Both read a number that starts exactly at `text`, and return its end, or NULL if there is none or
// it is too large. An exponent may be written with E or D. NaN and infinity are not numbers.
const char *hf_parse_number(const char *text, double *value);
const char *hf_parse_integer(const char *text, int64_t *value);

// The same with a comma for the decimal point.
const char *hf_parse_comma_number(const char *text, double *value);

// As "%.*g" in the C locale. Returns `text`.
const char *hf_format_digits(double value, int digits, char text[HF_NUMBER_SIZE]);

// A short decimal form that reads back as the same number. Returns `text`.
const char *hf_format_number(double value, char text[HF_NUMBER_SIZE]);

// For messages: "(x, y)" or "(x, y, z)".
typedef struct {
  char text[64];
} hf_shown_point;

hf_shown_point hf_show_point(int dimension, const double x[]);

#endif
