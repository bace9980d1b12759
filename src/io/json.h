// A streaming JSON writer. `key` names a member of an object; it is NULL inside an array and for
// the outermost value. The caller checks the stream for errors.
//
//   hf_json json = {.file = stdout};
//   hf_json_object(&json, NULL);
//   hf_json_integer(&json, "cells", 64);
//   hf_json_close(&json);
#ifndef HF_IO_JSON_H
#define HF_IO_JSON_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum { HF_JSON_MAX_DEPTH = 128 };

typedef struct {
  FILE *file;
  bool compact; // all on one line
  int depth;
  bool needs_comma;
  char closer[HF_JSON_MAX_DEPTH];
} hf_json;

// Each object and array is ended by hf_json_close().
void hf_json_object(hf_json *json, const char *key);
void hf_json_array(hf_json *json, const char *key);
void hf_json_close(hf_json *json);

void hf_json_number(hf_json *json, const char *key, double value); // null unless finite
void hf_json_integer(hf_json *json, const char *key, int64_t value);
void hf_json_boolean(hf_json *json, const char *key, bool value);

// Bytes that are not UTF-8 become U+FFFD. NULL becomes null.
void hf_json_string(hf_json *json, const char *key, const char *text);

// A value that is JSON already.
void hf_json_raw(hf_json *json, const char *key, const char *text);

#endif
