// JSON text, and CSV logs that a kill may cut anywhere.
#include "io/json.h"
#include "io/number.h"
#include "io/output/csv.h"
#include "io/output/path.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#include <cmocka.h>

static void assert_prints(hf_printer *print, const void *context, const char *expected) {
  hf_buffer text = {0};
  assert_int_equal(hf_buffer_print(&text, print, context), HF_OK);
  assert_string_equal(text.bytes, expected);
  hf_buffer_free(&text);
}

static void print_nested(FILE *stream, const void *compact) {
  hf_json json = {.file = stream, .compact = *(const bool *)compact};
  hf_json_object(&json, NULL);
  hf_json_array(&json, "a");
  hf_json_number(&json, NULL, NAN);
  hf_json_integer(&json, NULL, INT64_MAX);
  hf_json_close(&json);
  hf_json_object(&json, "b");
  hf_json_close(&json);
  hf_json_close(&json);
}

static void json_nests(void **state) {
  (void)state;
  assert_prints(print_nested, &(bool){true}, "{\"a\": [null, 9223372036854775807], \"b\": {}}");
  assert_prints(print_nested, &(bool){false},
                "{\n  \"a\": [\n    null,\n    9223372036854775807\n  ],\n  \"b\": {}\n}\n");
}

static void print_string(FILE *stream, const void *text) {
  hf_json_string(&(hf_json){.file = stream}, NULL, text);
}

static void json_strings_are_escaped_and_valid_utf8(void **state) {
  (void)state;
  assert_prints(print_string, "a\"\\\n", "\"a\\\"\\\\\\u000a\"");
  assert_prints(print_string, "\xC3\xA9\xE2\x82\xAC\xF0\x9F\x92\xA7",
                "\"\xC3\xA9\xE2\x82\xAC\xF0\x9F\x92\xA7\"");
  assert_prints(print_string, "\xE9t\xE2\x82", "\"\\ufffdt\\ufffd\\ufffd\"");
  assert_prints(print_string, "\xED\xA0\x80", "\"\\ufffd\\ufffd\\ufffd\""); // a surrogate
  assert_prints(print_string, "\xE0\x80\x80", "\"\\ufffd\\ufffd\\ufffd\""); // overlong
}

static double random_double(unsigned short seed[3], int exponents) {
  const int exponent = (int)(exponents * (2 * erand48(seed) - 1));
  return ldexp(erand48(seed) - 0.5 + 0x1p-48 * erand48(seed), exponent);
}

static void numbers_read_back_exactly(void **state) {
  (void)state;
  char text[HF_NUMBER_SIZE];
  unsigned short seed[3] = {1, 2, 3};
  assert_string_equal(hf_format_number(0.1, text), "0.1");
  for (int i = 0; i < 20000; i++) {
    const double value = random_double(seed, 1000);
    assert_true(strtod(hf_format_number(value, text), NULL) == value);
  }
}

static void print_number(FILE *stream, const void *value) {
  hf_csv_number(stream, *(const double *)value);
}

static void assert_prints_as_printf(double value) {
  char expected[HF_NUMBER_SIZE];
  snprintf(expected, sizeof expected, "%.15g", value);
  assert_prints(print_number, &value, expected);
}

static void csv_numbers_are_those_of_printf(void **state) {
  (void)state;
  unsigned short seed[3] = {4, 5, 6};
  for (int i = 0; i < 50000; i++)
    assert_prints_as_printf(random_double(seed, 55));
  for (int exponent = -6; exponent <= 16; exponent++)
    for (int offset = -60; offset <= 60; offset++)
      assert_prints_as_printf(pow(10, exponent) * (1 + offset * 0x1p-53));
  assert_prints_as_printf(NAN);
  assert_prints_as_printf(-INFINITY);
  assert_prints(print_number, &(double){-0.0}, "0");
}

static void print_text(FILE *stream, const void *text) {
  fputs(text, stream);
}

static void assert_holds(const char *path, const char *expected, size_t size) {
  char text[100] = "";
  FILE *file = fopen(path, "r");
  assert_non_null(file);
  assert_int_equal(fread(text, 1, sizeof text, file), size);
  fclose(file);
  assert_memory_equal(text, expected, size);
}

static void a_log_cut_anywhere_keeps_its_whole_rows_up_to_the_step(void **state) {
  (void)state;
  static const char header[] = "step,\"a\nb\"\n", whole[] = "step,\"a\nb\"\n1,5\n12,6\n13,7\n";
  const size_t ends[] = {strlen(header), strlen(header) + 4, strlen(header) + 9};
  const int64_t steps[] = {-1, 1, 12};
  char path[] = "/tmp/hdgflow-log-XXXXXX";
  close(mkstemp(path));
  for (size_t cut = 0; cut < sizeof whole; cut++) {
    assert_int_equal(truncate(path, 0), 0);
    assert_int_equal(hf_log_append(path, print_text, whole), HF_OK);
    assert_int_equal(truncate(path, (off_t)cut), 0);
    int64_t found = 0;
    assert_int_equal(hf_log_rewind(path, print_text, header, 12, &found), HF_OK);
    const int rows = (cut >= ends[1]) + (cut >= ends[2]);
    assert_int_equal(found, steps[rows]);
    assert_holds(path, whole, ends[rows]);
  }

  int64_t found = 0;
  const hf_path old = hf_path_format("%s.old", path);
  assert_int_equal(hf_log_rewind(path, print_text, "step,c\n", 12, &found), HF_OK);
  assert_holds(path, "step,c\n", 7);
  assert_holds(old.text, whole, ends[2]);
  unlink(path);
  unlink(old.text);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(json_nests),
      cmocka_unit_test(json_strings_are_escaped_and_valid_utf8),
      cmocka_unit_test(numbers_read_back_exactly),
      cmocka_unit_test(csv_numbers_are_those_of_printf),
      cmocka_unit_test(a_log_cut_anywhere_keeps_its_whole_rows_up_to_the_step),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
