#include "cli/cli.h"

#include "basis/element.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  cli_option bit;
  const char *name, *value, *help; // `value` is NULL for a flag
} option;

static const option options[] = {
    {CLI_OUTPUT, "--output", "DIR", "the folder for the results (default: output)"},
    {CLI_DIMENSION, "--dimension", "D", "2 for the unit square (default), or 3 for the unit cube"},
    {CLI_DEGREE, "--degree", "K", "the polynomial degree, 0 to 16; up to 8 in three dimensions"},
    {CLI_CELLS, "--cells", "N", "cells along each side"},
    {CLI_IRREGULAR, "--irregular", NULL, "distort the cells, and vary the mobility within each"},
    {CLI_END, "--end", "T", "the final time"},
    {CLI_PARTS, "--parts", "P", "the number of parts"},
    {CLI_SET, "--set", "KEY=VALUE",
     "override a setting, as in time.step=\"4 day\"; may be repeated"},
    {CLI_RESTART, "--restart", NULL, "continue from the checkpoint in the output folder"},
    {CLI_QUIET, "--quiet", NULL, "print only warnings and errors"},
    {CLI_JSON, "--json", NULL, "print one JSON object"},
};

enum { OPTION_COUNT = sizeof options / sizeof *options, USAGE_SIZE = 256 };

static const char *spell_option(const option *entry, char text[USAGE_SIZE]) {
  (void)snprintf(text, USAGE_SIZE, "%s%s%s", entry->name, entry->value ? " " : "",
                 entry->value ? entry->value : "");
  return text;
}

static const char *spell_usage(const cli_command *command, char text[USAGE_SIZE]) {
  int length = snprintf(text, USAGE_SIZE, "hdgflow %s %s", command->name, command->operand);
  for (const option *entry = options; entry < options + OPTION_COUNT; entry++) {
    char spelt[USAGE_SIZE];
    if (!(command->options & entry->bit) || length >= USAGE_SIZE) continue;
    length += snprintf(text + length, (size_t)(USAGE_SIZE - length),
                       command->required & entry->bit ? " %s%s" : " [%s]%s",
                       spell_option(entry, spelt), entry->bit == CLI_SET ? "..." : "");
  }
  return text;
}

void cli_print_usage(const cli_command *command) {
  char text[USAGE_SIZE];
  printf("  %s\n      %s\n", spell_usage(command, text), command->summary);
}

void cli_print_options(unsigned wanted) {
  char text[USAGE_SIZE];
  for (const option *entry = options; entry < options + OPTION_COUNT; entry++)
    if (wanted & entry->bit) printf("  %-17s %s\n", spell_option(entry, text), entry->help);
}

static hf_status read_integer(const option *entry, const char *text, int low, int high,
                              int *value) {
  char *end = NULL;
  const long number = strtol(text, &end, 10);
  if (end == text || *end || number < low || number > high)
    return hf_fail(HF_BAD_INPUT, "%s is '%s'; it must be a whole number from %d to %d", entry->name,
                   text, low, high);
  *value = (int)number;
  return HF_OK;
}

hf_status cli_check_degree(int degree, int dimension) {
  if (degree <= hf_max_degree(dimension)) return HF_OK;
  return hf_fail(HF_BAD_INPUT, "the degree is %d; in %d dimensions it must be from 0 to %d", degree,
                 dimension, hf_max_degree(dimension));
}

static hf_status read_setting(char *text, cli_arguments *arguments) {
  char *equals = strchr(text, '=');
  if (!equals || equals == text)
    return hf_fail(HF_BAD_INPUT, "--set is '%s'; it must be KEY=VALUE, as in degree=2", text);
  *equals = '\0';
  arguments->settings[arguments->setting_count++] = (cli_setting){text, equals + 1};
  return HF_OK;
}

static hf_status read_value(const option *entry, char *text, cli_arguments *arguments) {
  if (!text || !*text || strncmp(text, "--", 2) == 0)
    return hf_fail(HF_BAD_INPUT, "%s needs a value, %s", entry->name, entry->value);
  switch (entry->bit) {
  case CLI_DEGREE:
    return read_integer(entry, text, 0, HF_MAX_DEGREE, &arguments->degree);
  case CLI_DIMENSION:
    return read_integer(entry, text, 2, 3, &arguments->dimension);
  case CLI_CELLS:
    return read_integer(entry, text, 1, INT_MAX, &arguments->cells);
  case CLI_PARTS:
    return read_integer(entry, text, 1, INT_MAX, &arguments->parts);
  case CLI_SET:
    return read_setting(text, arguments);
  case CLI_END:
    arguments->end = text;
    return HF_OK;
  default:
    arguments->output = text;
    return HF_OK;
  }
}

// Reads `--name`, `--name VALUE` or `--name=VALUE` at words[*at], and moves past its value.
static hf_status read_option(const cli_command *command, int count, char **words, int *at,
                             cli_arguments *arguments) {
  char *word = words[*at];
  const size_t length = strcspn(word, "=");
  for (const option *entry = options; entry < options + OPTION_COUNT; entry++) {
    if (!(command->options & entry->bit)) continue;
    if (strlen(entry->name) != length || strncmp(entry->name, word, length) != 0) continue;
    arguments->given |= entry->bit;
    if (!entry->value)
      return word[length] ? hf_fail(HF_BAD_INPUT, "%s takes no value", entry->name) : HF_OK;
    if (word[length]) return read_value(entry, word + length + 1, arguments);
    return read_value(entry, ++*at < count ? words[*at] : NULL, arguments);
  }
  return hf_fail(HF_BAD_INPUT, "%s has no option '%s'", command->name, word);
}

static bool is_one_of(const char *word, const char *choices) {
  for (const char *at = choices;; at++) {
    const size_t length = strcspn(at, "|");
    if (strlen(word) == length && strncmp(at, word, length) == 0) return true;
    at += length;
    if (!*at) return false;
  }
}

static hf_status check_complete(const cli_command *command, const cli_arguments *arguments) {
  if (!arguments->operand && command->operand[0] != '[')
    return hf_fail(HF_BAD_INPUT, "%s needs %s", command->name, command->operand);
  if (arguments->operand && strchr(command->operand, '|') &&
      !is_one_of(arguments->operand, command->operand))
    return hf_fail(HF_BAD_INPUT, "%s does not know '%s'", command->name, arguments->operand);
  for (const option *entry = options; entry < options + OPTION_COUNT; entry++)
    if (command->required & ~arguments->given & entry->bit)
      return hf_fail(HF_BAD_INPUT, "%s needs %s", command->name, entry->name);
  return HF_OK;
}

static hf_status read_words(const cli_command *command, int count, char **words,
                            cli_arguments *arguments) {
  arguments->dimension = 2;
  for (int at = 0; at < count; at++) {
    if (words[at][0] == '-')
      HF_TRY(read_option(command, count, words, &at, arguments));
    else if (arguments->operand)
      return hf_fail(HF_BAD_INPUT, "unexpected argument '%s'; quote a value that has spaces",
                     words[at]);
    else
      arguments->operand = words[at];
  }
  arguments->restart = arguments->given & CLI_RESTART;
  arguments->quiet = arguments->given & CLI_QUIET;
  arguments->json = arguments->given & CLI_JSON;
  HF_TRY(cli_check_degree(arguments->degree, arguments->dimension));
  return check_complete(command, arguments);
}

hf_status cli_parse(const cli_command *command, int count, char **words, cli_arguments *arguments) {
  if (read_words(command, count, words, arguments) == HF_OK) return HF_OK;
  char usage[USAGE_SIZE];
  return hf_fail(HF_BAD_INPUT, "%s\nusage: %s", hf_message(), spell_usage(command, usage));
}
