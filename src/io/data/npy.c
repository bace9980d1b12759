// NumPy's .npy format, versions 1 to 3.
#include "io/data/formats.h"
#include "io/number.h"

#include <limits.h>
#include <string.h>

static const char magic[] = "\x93NUMPY";

typedef struct {
  char kind; // f, i, u or b
  int size;
  bool big_endian, fortran_order;
  int axes, grid[3]; // the last axis first
  const unsigned char *items;
  size_t bytes;
} npy_array;

bool hf_is_npy(const hf_text *file) {
  return strncmp(file->bytes, magic, strlen(magic)) == 0;
}

static uint64_t read_bits(const unsigned char *bytes, int size, bool big_endian) {
  uint64_t bits = 0;
  for (int i = 0; i < size; i++)
    bits = bits << 8 | bytes[big_endian ? i : size - 1 - i];
  return bits;
}

// The header is a Python dictionary. A missing key has an empty value.
static const char *header_value(const char *header, const char *key) {
  const char *at = strstr(header, key);
  if (!at) return "";
  at += strlen(key);
  return at + strspn(at, "'\": ");
}

static hf_status parse_type(const char *type, npy_array *array) {
  static const char *const known[] = {"f4", "f8", "i1", "i2", "i4", "i8",
                                      "u1", "u2", "u4", "u8", "b1"};
  const size_t length = strcspn(type, "'\"");
  for (size_t i = 0; i < sizeof known / sizeof *known; i++) {
    if (length != 3 || !strchr("<>|", type[0]) || strncmp(type + 1, known[i], 2) != 0) continue;
    array->big_endian = type[0] == '>';
    array->kind = type[1];
    array->size = type[2] - '0';
    return HF_OK;
  }
  return hf_fail(HF_BAD_INPUT,
                 "the array's type is '%s'; save it as float32, float64, integers or booleans",
                 hf_excerpt_of(type, length).text);
}

static hf_status parse_shape(const char *shape, npy_array *array) {
  const char *at = shape + (*shape == '(');
  int *grid = array->grid;
  grid[0] = grid[1] = grid[2] = 1;
  for (; array->axes < 3; array->axes++) {
    int64_t length = 0;
    const char *end = hf_parse_integer(at, &length);
    if (!end || length < 1 || length > INT_MAX) break;
    memmove(grid + 1, grid, 2 * sizeof *grid);
    grid[0] = (int)length;
    at = end + strspn(end, "L, ");
  }
  if (array->axes > 0 && *at == ')') return HF_OK;
  return hf_fail(HF_BAD_INPUT,
                 "the array's shape is %s); it needs one to three axes, each of 1 to %d values",
                 hf_excerpt_of(shape, strcspn(shape, ")")).text, INT_MAX);
}

static hf_status parse_header(hf_arena *arena, const hf_text *file, npy_array *array) {
  const unsigned char *bytes = (const unsigned char *)file->bytes;
  if (file->size < 12) return hf_fail(HF_BAD_INPUT, "the file is cut short, within its header");
  const int version = bytes[6];
  if (version < 1 || version > 3)
    return hf_fail(HF_BAD_INPUT, "the .npy version is %d; 1 to 3 can be read", version);
  const size_t start = version == 1 ? 10 : 12;
  const size_t length = read_bits(bytes + 8, (int)start - 8, false);
  if (length > file->size - start)
    return hf_fail(HF_BAD_INPUT, "the file is cut short, within its header of %zu bytes", length);
  char *header = hf_alloc(arena, length + 1, 1);
  if (!header) return hf_arena_status(arena);
  memcpy(header, bytes + start, length);
  array->items = bytes + start + length;
  array->bytes = file->size - start - length;

  const char *order = header_value(header, "fortran_order");
  array->fortran_order = strncmp(order, "True", 4) == 0;
  if (!array->fortran_order && strncmp(order, "False", 5) != 0)
    return hf_fail(HF_BAD_INPUT, "the header is damaged: fortran_order is neither True nor False");
  HF_TRY(parse_type(header_value(header, "descr"), array));
  return parse_shape(header_value(header, "shape"), array);
}

static double item(const npy_array *array, size_t index) {
  const uint64_t bits =
      read_bits(array->items + index * (size_t)array->size, array->size, array->big_endian);
  const int width = 8 * array->size;
  if (array->kind == 'i' && bits >> (width - 1))
    return -(double)(-bits << (64 - width) >> (64 - width));
  if (array->kind != 'f') return (double)bits;
  const union {
    uint32_t bits;
    float value;
  } narrow = {(uint32_t)bits};
  const union {
    uint64_t bits;
    double value;
  } wide = {bits};
  return array->size == 4 ? narrow.value : wide.value;
}

static hf_status choose_grid(const hf_data_request *request, const npy_array *array,
                             hf_data *data) {
  const int *own = array->grid, *mesh = request->mesh;
  const double count = hf_grid_size(own);
  const bool is_line = count == own[0] || count == own[1] || count == own[2];
  const bool fills_mesh = count == hf_grid_size(mesh);
  const bool stacks_rows =
      array->axes == 2 && (own[0] == mesh[0] || own[0] == (double)mesh[0] * mesh[1]);
  if (array->axes == 1 || (!request->grid[0] && fills_mesh && (is_line || stacks_rows)))
    return hf_data_fit_grid(request, (int64_t)count, data->grid);
  HF_TRY(hf_data_own_grid(request, own, data->grid));
  if (request->grid[0] || request->has_window) return HF_OK;
  const char *shape = array->axes == 2 ? "(ny, nx)" : "(nz, ny, nx)";
  const bool seems_transposed = hf_data_seems_transposed(request, own);
  if (seems_transposed && fills_mesh)
    return hf_fail(HF_BAD_INPUT,
                   "the array is a grid of %s, but mesh.cells is %s; its shape must be %s, so save "
                   "array.T, or give grid if it is meant as it is",
                   hf_show_grid(own).text, hf_show_grid(mesh).text, shape);
  if (seems_transposed)
    hf_data_remark(data, "its shape, as %s, makes a grid of %s: is it transposed?", shape,
                   hf_show_grid(own).text);
  else
    hf_data_remark_on_shape(request, data);
  return HF_OK;
}

hf_status hf_data_from_npy(hf_arena *arena, const hf_data_request *request, hf_data *data) {
  npy_array array = {0};
  HF_TRY(parse_header(arena, &data->sources->text, &array));
  const double count = hf_grid_size(array.grid);
  if (count * array.size != (double)array.bytes)
    return hf_fail(HF_BAD_INPUT,
                   "the header announces %.0f values, but the file holds %.15g; it is damaged or "
                   "cut short",
                   count, (double)array.bytes / array.size);
  HF_TRY(choose_grid(request, &array, data));
  if (!HF_ALLOC(arena, data->values, (size_t)count)) return hf_arena_status(arena);

  const size_t nx = (size_t)array.grid[0], ny = (size_t)array.grid[1], nz = (size_t)array.grid[2];
  for (size_t n = 0; n < nx * ny * nz; n++) {
    const size_t reversed = (n % nx * ny + n / nx % ny) * nz + n / nx / ny;
    data->values[n] = item(&array, array.fortran_order ? reversed : n);
  }
  return HF_OK;
}
