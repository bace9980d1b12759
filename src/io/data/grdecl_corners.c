// The pillars and corners of an Eclipse grid: from COORD and ZCORN, or from the sizes of its
// blocks.
#include "io/data/grdecl.h"

#include <math.h>

static const double farthest = 1e12;

// Exactly `count` numbers.
static hf_status read_numbers(hf_grdecl_reader *reader, const hf_keyword *keyword, size_t count,
                              double min, double **values) {
  const hf_source *sources = &reader->sources;
  const char *name = keyword->name.text, *cursor = keyword->data;
  HF_TRY(hf_deck_check_commas(sources, keyword->data, keyword->end));
  if (!HF_ALLOC(&reader->scratch, *values, count)) return hf_arena_status(&reader->scratch);
  double found = 0;
  for (hf_token token; (token = hf_deck_token(&cursor)).kind != HF_TOKEN_SLASH;) {
    if (token.kind != HF_TOKEN_NUMBER)
      return hf_deck_unexpected(sources, &token, "a finite number or its closing /", name);
    if (token.value < min || token.value > farthest)
      return hf_fail_in(sources, token.start, "%s has the value %g; it must be from %g to %g", name,
                        token.value, min, farthest);
    const double end = found + (double)token.repeats;
    for (size_t n = (size_t)found; end <= (double)count && n < (size_t)end; n++)
      (*values)[n] = token.value;
    found = fmin(end, 1e18);
  }
  if (found == (double)count) return HF_OK;
  return hf_fail_in(sources, keyword->start, "%s has %.0f values, but the grid of %s needs %zu",
                    name, found, hf_show_grid(reader->result->grid.lattice.size).text, count);
}

static hf_status read_corner_points(hf_grdecl_reader *reader, const hf_keyword *coord,
                                    const hf_keyword *zcorn) {
  hf_corner_grid *grid = &reader->result->grid;
  const size_t pillars = hf_pillar_count(&grid->lattice), places = hf_place_count(&grid->lattice);
  const size_t nx = grid->lattice.size[0], ny = grid->lattice.size[1];
  double *points = NULL, *depths = NULL;
  HF_TRY(read_numbers(reader, coord, 6 * pillars, -farthest, &points));
  HF_TRY(read_numbers(reader, zcorn, 8 * places, -farthest, &depths));
  for (size_t n = 0; n < 6 * pillars; n++)
    grid->pillar[n / 6][n / 3 % 2][n % 3] = reader->unit * (n % 3 == 2 ? 0 - points[n] : points[n]);
  for (size_t n = 0; n < 8 * places; n++) {
    const size_t i = n % (2 * nx), j = n / (2 * nx) % (2 * ny), k = n / (4 * nx * ny);
    grid->height[i / 2 + nx * (j / 2 + ny * (k / 2))][i % 2 + 2 * (j % 2) + 4 * (k % 2)] =
        reader->unit * (0 - depths[n]);
  }
  return HF_OK;
}

// The blocks' sizes along an axis, by place.
static hf_status read_sizes(hf_grdecl_reader *reader, int d, double **sizes) {
  static const char *const names[2][3] = {{"DX", "DY", "DZ"}, {"DXV", "DYV", "DZV"}};
  const hf_lattice *lattice = &reader->result->grid.lattice;
  const hf_keyword *vector = hf_find_keyword(reader->keywords, names[1][d]);
  if (!vector) {
    HF_TRY(hf_grdecl_array(reader, reader->keywords, names[0][d], 0, farthest, sizes));
    if (*sizes) return HF_OK;
    return hf_fail_in(&reader->sources, NULL,
                      "there is no grid: it needs COORD and ZCORN, or %s or %s", names[0][d],
                      names[1][d]);
  }
  double *values = NULL;
  HF_TRY(read_numbers(reader, vector, lattice->size[d], 0, &values));
  HF_ALLOC(&reader->scratch, *sizes, hf_place_count(lattice));
  HF_TRY(hf_arena_status(&reader->scratch));
  for (int place = 0; place < (int)hf_place_count(lattice); place++)
    (*sizes)[place] = values[hf_lattice_index(lattice, place, d)];
  return HF_OK;
}

static hf_status place_pillars(hf_grdecl_reader *reader, int d) {
  hf_corner_grid *grid = &reader->result->grid;
  const hf_lattice *lattice = &grid->lattice;
  const size_t nx = lattice->size[0], stride = d == 0 ? 1 : nx;
  double *sizes = NULL;
  HF_TRY(read_sizes(reader, d, &sizes));
  for (int place = 0; place < (int)hf_place_count(lattice); place++) {
    const int index = hf_lattice_index(lattice, place, d);
    const double first = sizes[index * stride];
    if (fabs(sizes[place] - first) > 1e-6 * first)
      return hf_fail_in(&reader->sources, NULL,
                        "D%c is both %g and %g at %c = %d, so the blocks do not fit together; give "
                        "the grid as COORD and ZCORN",
                        'X' + d, first, sizes[place], 'i' + d, index + 1);
  }
  for (size_t pillar = 0; pillar < hf_pillar_count(lattice); pillar++) {
    const size_t index = d == 0 ? pillar % (nx + 1) : pillar / (nx + 1);
    if (index == 0) continue;
    grid->pillar[pillar][0][d] = grid->pillar[pillar][1][d] =
        grid->pillar[pillar - (d == 0 ? 1 : nx + 1)][0][d] +
        reader->unit * sizes[(index - 1) * stride];
  }
  return HF_OK;
}

// Each block lies on the one below it, unless TOPS leaves a gap. DEPTHZ gives the pillars' tops.
static hf_status stack_blocks(hf_grdecl_reader *reader) {
  hf_corner_grid *grid = &reader->result->grid;
  const hf_lattice *lattice = &grid->lattice;
  const int nx = lattice->size[0], columns = nx * lattice->size[1];
  const hf_keyword *depthz = hf_find_keyword(reader->keywords, "DEPTHZ");
  double *thickness = NULL, *tops = NULL, *depths = NULL;
  HF_TRY(read_sizes(reader, 2, &thickness));
  HF_TRY(hf_grdecl_array(reader, reader->keywords, "TOPS", -farthest, farthest, &tops));
  if (depthz) HF_TRY(read_numbers(reader, depthz, hf_pillar_count(lattice), -farthest, &depths));
  if (!tops && !depths)
    return hf_fail_in(&reader->sources, NULL,
                      "there is no TOPS or DEPTHZ to give the grid's depth");
  for (int place = 0; place < (int)hf_place_count(lattice); place++)
    for (int c = 0; c < 4; c++) {
      const int column = place % columns, pillar = column + column / nx + c % 2 + c / 2 * (nx + 1);
      double top = reader->unit * (0 - (depths ? depths[pillar] : tops[place]));
      const double height = reader->unit * thickness[place];
      if (place >= columns && top > grid->height[place - columns][c + 4] - 1e-6 * height)
        top = grid->height[place - columns][c + 4];
      grid->height[place][c] = top;
      grid->height[place][c + 4] = top - height;
    }
  return HF_OK;
}

hf_status hf_grdecl_read_corners(hf_grdecl_reader *reader) {
  const hf_keyword *coord = hf_find_keyword(reader->keywords, "COORD");
  const hf_keyword *zcorn = hf_find_keyword(reader->keywords, "ZCORN");
  if (coord && zcorn) return read_corner_points(reader, coord, zcorn);
  if (coord || zcorn)
    return hf_fail_in(&reader->sources, (coord ? coord : zcorn)->start, "there is %s",
                      coord ? "COORD, but no ZCORN" : "ZCORN, but no COORD");
  HF_TRY(place_pillars(reader, 0));
  HF_TRY(place_pillars(reader, 1));
  return stack_blocks(reader);
}
