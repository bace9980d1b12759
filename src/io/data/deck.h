// The syntax of Eclipse files: keywords, each followed by records that end in a slash.
#ifndef HF_IO_DATA_DECK_H
#define HF_IO_DATA_DECK_H

#include "io/data/data.h"
#include "io/words.h"

typedef struct {
  char text[16]; // in upper case
} hf_deck_name;

typedef enum {
  HF_TOKEN_END,
  HF_TOKEN_SLASH,
  HF_TOKEN_NUMBER,
  HF_TOKEN_DEFAULT, // N*
  HF_TOKEN_WORD,
  HF_TOKEN_QUOTED,
  HF_TOKEN_OTHER
} hf_token_kind;

typedef struct {
  hf_token_kind kind;
  const char *start; // within the quotes, if any
  size_t size;
  bool starts_line;
  double value;
  int64_t repeats;
} hf_token;

// Skips comments, which include whatever follows a slash on its line.
hf_token hf_deck_token(const char **cursor);

hf_deck_name hf_token_name(const hf_token *token);

// Fails if commas in this stretch join digits in pairs only, as decimal commas do.
hf_status hf_deck_check_commas(const hf_source *sources, const char *start, const char *end);

// Fails with "expected ..., but found ...".
hf_status hf_deck_unexpected(const hf_source *sources, const hf_token *token, const char *expected,
                             const char *keyword);

typedef struct hf_keyword {
  hf_deck_name name;
  const char *start, *data, *end;
  struct hf_keyword *next;
} hf_keyword;

bool hf_is_deck(const hf_text *text);

// The keywords of a decoded file in order, with those of its INCLUDE files, which join `sources`.
// Leaves out what SKIP hides, and local grids.
hf_status hf_deck_scan(hf_arena *arena, hf_source *sources, hf_keyword **keywords);

// Keywords whose records name the arrays that they change.
#define HF_DECK_OPERATIONS "EQUALS COPY ADD MULTIPLY MINVALUE MAXVALUE"
#define HF_DECK_UNSUPPORTED "COPYBOX COPYREG EQUALREG ADDREG MULTIREG OPERATE OPERATER"

// In the order of a cell's sides.
#define HF_DECK_MULTIPLIERS "MULTX- MULTX MULTY- MULTY MULTZ- MULTZ"

#endif
