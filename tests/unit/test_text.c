#include "io/number.h"
#include "io/text.h"
#include "io/words.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static void test_numbers_round_as_the_c_library_does(void **state) {
  (void)state;
  unsigned short seed[3] = {1, 2, 3};
  for (int trial = 0; trial < 20000; trial++) {
    const double reach = trial % 2 ? 12 : 300;
    const double number = (erand48(seed) - 0.5) * pow(10, reach * (2 * erand48(seed) - 1));
    char text[400];
    snprintf(text, sizeof text, trial % 3 ? "%.*e" : "%.*f", (int)(nrand48(seed) % 20), number);
    const double expected = strtod(text, NULL);
    char *exponent = strchr(text, 'e');
    if (exponent) *exponent = "eEdD"[trial % 4];
    double value = NAN;
    assert_ptr_equal(hf_parse_number(text, &value), text + strlen(text));
    assert_true(value == expected);
  }
}

static void test_what_is_not_a_finite_number_is_refused(void **state) {
  (void)state;
  const char *const texts[] = {"", ".", "-", "e5", "nan", "inf", "-inf", " 1", "1e309", "--1"};
  double value = 0;
  int64_t whole = 0;
  for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
    assert_null(hf_parse_number(texts[i], &value));
  assert_string_equal(hf_parse_number("8day", &value), "day");
  assert_non_null(hf_parse_integer("9223372036854775807", &whole));
  assert_true(whole == INT64_MAX);
  assert_null(hf_parse_integer("9223372036854775808", &whole));
}

static void assert_decodes(const char *bytes, size_t size, const char *expected) {
  hf_arena arena = {0};
  hf_text text = {"sample", memcpy(hf_alloc(&arena, size + 1, 1), bytes, size), size};
  assert_int_equal(hf_text_decode(&arena, &text), expected ? HF_OK : HF_BAD_INPUT);
  if (expected) assert_string_equal(text.bytes, expected);
  hf_arena_free(&arena);
}

#define ASSERT_DECODES(bytes, expected) assert_decodes(bytes, sizeof(bytes) - 1, expected)

static void test_encodings_become_utf8(void **state) {
  (void)state;
  ASSERT_DECODES("\xEF\xBB\xBFµ\r\n1\r2\x1A", "µ\n1\n2");
  ASSERT_DECODES("\xB5\x80\xA0!", "µ€ !");
  ASSERT_DECODES("\xFF\xFE\xB5\0\r\0\n\0", "µ\n");
  ASSERT_DECODES("\xFE\xFF\x22\x12\0x", "-x");
  ASSERT_DECODES("x\0y\0", "xy");
  ASSERT_DECODES("\xFF\xFE\0\0x\0\0\0", "x");
  ASSERT_DECODES("\xFF\xFEx\0y", NULL);
  ASSERT_DECODES("one\0two", NULL);
}

static void test_misspellings_find_their_word(void **state) {
  (void)state;
  const char *words = "permeability porosity step steps end";
  assert_string_equal(hf_nearest_word("permeabilty", words).text, "permeability");
  assert_string_equal(hf_nearest_word("Porosity", words).text, "porosity");
  assert_string_equal(hf_nearest_word("setps", words).text, "steps");
  assert_string_equal(hf_nearest_word("perm", words).text, "permeability");
  assert_string_equal(hf_nearest_word("colour", words).text, "");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_numbers_round_as_the_c_library_does),
      cmocka_unit_test(test_what_is_not_a_finite_number_is_refused),
      cmocka_unit_test(test_encodings_become_utf8),
      cmocka_unit_test(test_misspellings_find_their_word),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
