#include "io/data/data.h"
#include "io/data/swof.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static hf_arena arena;

static hf_text file_of(const char *text) {
  return (hf_text){"f", hf_copy_string(&arena, text), strlen(text)};
}

static hf_status parse(const char *text, hf_data_request request, hf_data *data) {
  const hf_text file = file_of(text);
  request.keyword_given = request.keywords[0] && !request.keywords[1];
  if (!request.keywords[0]) request.keywords[0] = "PERMX";
  request.max_values = HF_MAX_DATA_VALUES;
  request.dimension = request.mesh[2] > 1 ? 3 : 2;
  return hf_data_parse(&arena, &file, &request, data);
}

static void assert_gives(const char *text, hf_data_request request, const int grid[3],
                         const double values[]) {
  hf_data data;
  if (parse(text, request, &data) != HF_OK) fail_msg("%s\n%s", text, hf_message());
  if (memcmp(data.grid, grid, sizeof data.grid) != 0) fail_msg("another grid from\n%s", text);
  for (int n = 0; n < hf_grid_size(grid); n++)
    if (data.values[n] != values[n]) fail_msg("value %d is %g in\n%s", n, data.values[n], text);
}

static void assert_says(hf_status status, const char *text, const char *words) {
  if (status != HF_BAD_INPUT) fail_msg("accepted\n%s", text);
  if (!strstr(hf_message(), words)) fail_msg("no '%s' in: %s", words, hf_message());
}

static const hf_data_request three_by_two = {.mesh = {3, 2, 1}};

static void test_every_way_to_write_a_field_gives_the_same(void **state) {
  (void)state;
  static const char *const texts[] = {
      "1.5 20 20\n0.25 1000 6\n",
      "1.5\n20\n20\n.25\n1D3\n6",
      "1.5 20 20 0.25\n1e+3 6",
      "1,5\n20\n20\n0,25\n1000\n6\n",
      "1,5\t20\t20\r\n\r\n0,25\t1000\t6\r\n",
      "Layer 85\nsep=;\n1,5;20;20;\n;;\n0,25;1,0E3;6;\n",
      "k / mD\n1.5, 20, 20\n0.25, 1000, 6 # last\n",
      "\"a\",\"b\",\"c\"\n\"1,5\",20,20\n\"0,25\",1000,6\n",
      ",,1.5,20,20\n,,0.25,1000,6\n",
      ",0,1,2\n0,1.5,20,20\n1,0.25,1000,6\n",
      "x,PermX\n1,1.5\n2,20\n3,20\n1,0.25\n2,1000\n3,6\n",
      "-- no keyword\n1.5 2*20 0.25 1000 6 /\n",
      "PERMX\n1.5 20 20\n0.25 1000 6\n",
      "permx 1.5 2*20 0.25 1d3 6/ a remark, with PERMX in it",
      "Copy of the field\nNOECHO\nPORO\n6*0.2 /\nPERMX -- mD / cell\n1.5 2*20--x\n0.25 1000 "
      "6\n/\nECHO",
      "PERMX\n6*20 /\nBOX\n1 3 2 2 /\nPERMX\n0.25 1000 6 /\nENDBOX\nPERMX\n1.5 5* /\n",
      "PERMY\n3 2*40 0.5 2000 12 /\nCOPY\nPERMY PERMX /\n/\nMULTIPLY\n'PERMX ' .5 /\nPERMY 9 "
      "/\n/\n",
      "RPTGRID\nPERMX PORO /\nPERMX\n1.5 2*20 0.25 1000 6 /\nMULTIREG\nPORO 2 1 "
      "/\n/\nEND\nPERMX\n/",
      "TITLE\nPERMX\nPERMX\n1.5 2*20 0.25 1000 6 /\nCARFIN\n'L' /\nPERMX\n1 /\nENDFIN\n"
      "SKIP\nPERMX\n6*1 /\nENDSKIP\nFAULTS\nF1 1 1 /\n'F2' 1 1 /\n/\n",
      "-- PERMX in mD\n1.5 20 20\n0.25 1000 6\n",
      "PERMX of the north block\n1.5,20,20\n0.25,1000,6\n",
      "PERMX\n1.5,20,20,0.25,1000,6 /",
      "PERMR  as mapped, version 2\n1.5 2*20 0.25 1000 6 /",
      "PORO (fraction)\n6*0.2 /\nPERMX  k / mD\n3 2*40 0.5 2000 12 /\nMULTIPLY  by a half\nPERMX "
      "0.5 /\n/",
      "PERMX\n6*1 /\nRPTISOL\nEQUALS\nPERMX 20 /\n/\nRPTGRID\nPERMX\n1.5 2* 0.25 1000 6 /",
      "PERMX\n6*1 /\nTITLE A field\nPERMX\n1.5 2*20 0.25 1000 6 /",
      "FAULTS\nEND 1 1 X /\nPERMX 1 1 Y /\n/\nWELSPECS\nINCLUDE G 1 1 /\nSKIP G 2 2 /\n/\n"
      "PERMX\n1.5 2*20 0.25 1000 6 /",
  };
  for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
    assert_gives(texts[i], three_by_two, (int[]){3, 2, 1}, (double[]){1.5, 20, 20, 0.25, 1000, 6});
}

static void test_the_grid_is_the_given_one_then_the_files_then_the_meshs(void **state) {
  (void)state;
  const double counted[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};
  const char *table = "1 2\n3 4\n5 6\n7 8\n9 10\n11 12\n";
  assert_gives(table, (hf_data_request){.grid = {3, 2, 2}}, (int[]){3, 2, 2}, counted);
  assert_gives(table, (hf_data_request){.mesh = {8, 12, 1}}, (int[]){2, 6, 1}, counted);
  assert_gives(table, (hf_data_request){.mesh = {4, 3, 1}}, (int[]){4, 3, 1}, counted);
  assert_gives(table, (hf_data_request){.mesh = {2, 2, 1}, .layer = 3}, (int[]){2, 2, 3}, counted);
  assert_gives("1,2\n3,4\n", (hf_data_request){.mesh = {8, 8, 1}}, (int[]){2, 2, 1}, counted);
  assert_gives("SPECGRID\n1 2 2 1 F /\nPERMX\n1 2 3 4 /", three_by_two, (int[]){1, 2, 2}, counted);
  assert_gives(table, (hf_data_request){{"PERMY"}, .grid = {2, 1, 2}}, (int[]){2, 1, 2},
               counted + 4);
}

// On a finer mesh, where a column or a row too many would pass for rock.
static void test_labels_and_coordinates_are_no_rock(void **state) {
  (void)state;
  static const char *const texts[][2] = {
      {NULL, "0,1,2\n1.5,20,20\n0.25,1000,6\n"},
      {NULL, "\t0\t1\t2\n0\t1.5\t20\t20\n1\t0.25\t1000\t6\n"},
      {NULL, ",1,2,3\n1,1.5,20,20\n2,0.25,1000,6\n"},
      {NULL, "\"\";\"V1\";\"V2\";\"V3\"\n\"1\";1,5;20;20\n\"2\";0,25;1000;6\n"},
      {NULL, "\"V1\" \"V2\" \"V3\"\n\"1\" 1.5 20 20\n\"2\" 0.25 1000 6\n"},
      {NULL, "NCOLS 3\nNROWS 2\nxllcenter 5e5\nyllcenter 7\ncellsize 2\n0.25 1000\n6 1.5 20 20\n"},
      {NULL, "A field\n1 3 2 1\nk\n1.5\n20\n20\n0.25\n1000\n6\n"},
      {"K", "A field\n3\nk\ny\nx\n1.5 0 0\n20 0 1\n20 0 2\n6 1 2\n1000 1 1\n0.25 1 0\n"},
      {"K",
       "k of the field\n# x (m) y (m) k (mD)\n0 0 1.5\n0 1 .25\n1 0 20\n1 1 1e3\n2 0 20\n2 1 6"},
      {"K", "X_m,Y coord,depth,k\n0,1,7,.25\n1,1,8,1e3\n2,1,9,6\n0,0,6,1.5\n1,0,7,20\n2,0,8,20\n"},
      {"K", "# x,y,k\n0 1 .25\n1 1 1e3\n2 1 6\n0 0 1.5\n1 0 20\n2 0 20\n"},
      {"K", "X [m];Y [m];K [mD]\nm;m;mD\n0;0;1,5\n0,5;0;20\n1;0;20\n0;1;0,25\n0,5;1;1000\n1;1;6"},
      {"K", ",rock,i,j,k,note\n0,\"a, b\",1,1,1.5,\n1,c,2,1,20,\n2,c,3,1,20,odd\n3,c,1,2,.25,\n"
            "4,c,2,2,1000,\n5,c,3,2,6,"},
      {"A RATHER LONG HEADING", "x\ty\trock type\tA rather long heading\n0\t0\tfine "
                                "sand\t1,5\n1\t0\tclay\t20\n2\t0\tclay\t20\n"
                                "0\t1\tclay\t0,25\n1\t1\tclay\t1000\n2\t1\tclay\t6\n"},
      {"K", "\"x\" \"y\" \"k\"\n\"1\" 0 0 1.5\n\"2\" 1 0 20\n\"3\" 2 0 20\n\"4\" 0 1 .25\n"
            "\"5\" 1 1 1000\n\"6\" 2 1 6\n"},
  };
  for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
    assert_gives(texts[i][1], (hf_data_request){{texts[i][0]}, .mesh = {12, 12, 1}},
                 (int[]){3, 2, 1}, (double[]){1.5, 20, 20, 0.25, 1000, 6});
  hf_data data;
  assert_says(parse("a b\n1 2\n3 4\n", (hf_data_request){{"K"}, .mesh = {2, 2, 1}}, &data), "",
              "f:1: no column has the heading K in 'a b'");
}

static void test_shuffled_rows_find_their_cells_by_their_coordinates(void **state) {
  (void)state;
  unsigned short seed[3] = {1, 2, 3};
  for (int trial = 0; trial < 50; trial++) {
    int grid[3], order[64] = {0};
    double values[64];
    for (int d = 0; d < 3; d++)
      grid[d] = 1 + (int)(nrand48(seed) % 4);
    const int count = (int)hf_grid_size(grid);
    for (int n = 0; n < count; n++) {
      const long other = nrand48(seed) % (n + 1);
      order[n] = order[other];
      order[other] = n;
      values[n] = n;
    }
    char text[4000];
    FILE *table = fmemopen(text, sizeof text, "w");
    fprintf(table, "z,k,y,x\n");
    for (int n = 0; n < count; n++) {
      const int i = order[n] % grid[0], j = order[n] / grid[0] % grid[1],
                k = order[n] / grid[0] / grid[1];
      fprintf(table, "%g,%d,%.2f,%g\n", -2000 + 0.5 * k * k, order[n], 6e6 + j, 0.1 * i);
    }
    fclose(table);
    assert_gives(text, (hf_data_request){{"K"}, .mesh = {5, 5, 5}}, grid, values);
  }
}

static void test_layers_keep_the_order_of_their_format(void **state) {
  (void)state;
  static const struct {
    const char *text;
    hf_layer_order order;
    double values[4];
  } cases[] = {
      {"5 6\n7 8\n", HF_ORDER_UNSTATED, {5, 6, 7, 8}},
      {"1 1 1 1 2 2\n2 2 5 6 7 8\n", HF_TOP_FIRST, {5, 6, 7, 8}},
      {"PERMX\n4*1 /\nPERMZ\n5 6 7 8 /", HF_TOP_FIRST, {5, 6, 7, 8}},
      {"PERMX\n5 6 /\nMULTIPLY\nPERMX 2 4* 2 2 /\n/", HF_TOP_FIRST, {5, 6, 10, 12}},
      {"BOX\n1 2 1 1 1 1 /\nPERMZ\n5 6 /\nENDBOX", HF_TOP_FIRST, {5, 6, 5, 6}},
      {"x depth permz\n0 9 7\n1 9 8\n0 3 5\n1 3 6\n", HF_TOP_FIRST, {5, 6, 7, 8}},
      {"Field\n1\npermz\n5\n6\n7\n8\n", HF_BOTTOM_FIRST, {5, 6, 7, 8}},
  };
  const hf_data_request request = {{"PERMZ", "PERMX"}, .mesh = {2, 1, 2}};
  hf_data data;
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    assert_gives(cases[i].text, request, (int[]){2, 1, 2}, cases[i].values);
    parse(cases[i].text, request, &data);
    assert_int_equal(data.order, cases[i].order);
  }
  assert_says(parse("5 6 7 8\n5 6 7 8\n", request, &data), "",
              "8 values, but mesh.cells of 2 x 1 x 2 needs 4");
}

static void test_doubtful_files_get_a_remark(void **state) {
  (void)state;
  static const char *const cases[][2] = {
      {"1,2,3,4\n5,5,5,5\n", "first row counts up from 1, and is read as data"},
      {"0 5 5\n1 5 5\n2 5 5\n", "first column counts up from 0, and is left out"},
      {"2 5\n2 5\n2 5\n2 5\n2 5\n", "a grid of 2 x 5, which is stretched over 12 x 12 cells"},
      {"phi k\n0.2 5\n0.2 5\n", "if 'phi k' names them"},
      {"ncols 2\nnrows 1\nNODATA_value -1\n5 -1\n", "1 cells have no data"},
      {"PERMX\n144*1 /\nEQUALS\nNTG 0.5 /\n/\nMULTIPLY\n'TRANX' 0 /\n/", "to TRANX NTG,"},
  };
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    hf_data data;
    assert_int_equal(parse(cases[i][0], (hf_data_request){.mesh = {12, 12, 1}}, &data), HF_OK);
    if (!strstr(data.remark, cases[i][1])) fail_msg("no '%s' in: %s", cases[i][1], data.remark);
  }
}

static void test_bad_fields_are_refused_with_place_and_cause(void **state) {
  (void)state;
  static const char *const cases[][2] = {
      {"1 2 3\n4 5\n", "5 values, but mesh.cells of 3 x 2 needs 6"},
      {"1 2 3\n4 5 6\n7 8 9\n", "9 values, but mesh.cells of 3 x 2 needs 6"},
      {"1 2 3\n4 NaN 6\n", "f:2: 'NaN'"},
      {"nan nan nan\n1 2 3\n4 5 6\n", "f:1: 'nan'"},
      {"1 x 3\n1 2 3\n4 5 6\n", "f:1: 'x'"},
      {"#N/A;2;3\n1;2;3\n4;5;6\n", "f:1: '#N/A'"},
      {"1,2,3\n4,,6\n", "f:2: column 2 is empty"},
      {"1,200 2 3\n4 5,500 6\n", "f:1: '1,200' is ambiguous"},
      {"1,5;2;3\n4;5.500;6\n", "f:2: '5.500' is ambiguous"},
      {"1;2;3\n4;5 000;6\n", "f:2: '5 000'"},
      {"x,y,k\n1,1,5\n2,1,5\n", "f:1: the columns have headings"},
      {"cell,k\n1,5\n2,5\n3,5\n4,5\n5,5\n6,5\n", "f:1: the columns have headings, 'cell,k'"},
      {"# x y k\n1 1 5\n2 1 5\n", "none is PERMX; name the wanted one with keyword: 'x', 'y', 'k'"},
      {"x,y,permx\n1,1,5\n2,1,5\n2,2,5\n", "span a grid of 2 x 2, but there are 3 rows"},
      {"x,y,permx\n1,1,5\n2,1,5\n2,2,5\n2,1,5\n", "f:5: this row has the coordinates of line 3"},
      {"x y permx\n1 1 5\n2 5\n", "f:3: this row has 2 cells, but there are 3 headings"},
      {"x,rock,permx\n1,sand,5\n2,clay,\n", "f:3: column 3 is empty"},
      {"x,rock,permx\n1,sand,\"1,200\"\n", "f:2: '1,200' is ambiguous"},
      {"ncols 3\nnrows 2\n1 2 3\n4 5\n", "5 values, but ncols 3 and nrows 2 need 6"},
      {"ncols 3\n1 2 3\n4 5 6\n", "needs nrows"},
      {"Field\n2\nphi\nk\n1 2\n", "none is PERMX"},
      {"PERMX\n1,5 2,0 3,0 /", "f:2: '1,5' seems to have a decimal comma"},
      {"PERMX\n6*1 /\nMULTIPLY\nPERMX 0,2 /\n/", "f:4: '0,2' seems to have a decimal comma"},
      {"PERMX\n6*1 /\nNOVEL\nPERMX 2 /\n/", "f:4: NOVEL may change PERMX"},
      {"INCLUDE\n'$GRID/a.inc' /", "PATHS gives no folder for $GRID"},
      {"# nothing\n", "empty"},
      {"99999999999999999999*1", "too many values"},
      {"NTG\n6*1 /\n", "no PERMX"},
      {"PORO\n6*1 /\nPERMX\n1 2 3", "f:4: the file ends within PERMX"},
      {"PERMX\n3*1\nnan 2*1 /", "f:3: PERMX needs a finite number"},
      {"PERMX\n2000000000*1 /", "f:2: '2000000000*1'"},
      {"DIMENS\n3 2 1 /\nPERMX\n7*1 /", "f:3: PERMX has 7 values, but its 3 x 2 x 1 cells need 6"},
      {"DIMENS\n99999 99999 99999 /\nPERMX\n1 /", "too large"},
      {"PERMX\n6*1 /\nMULTIPLY\nPERMX 2 1 4 /\n/", "f:4: the box of MULTIPLY runs from i = 1 to 4"},
      {"PERMX\n6*1 /\nMULTIPLY\nPERMX 2 /\n", "ends within MULTIPLY"},
      {"PERMX\n6*1 /\nMULTIREG\nPERMX 2 1 M /\n/", "f:4: MULTIREG may change PERMX"},
      {"PERMY\n6*1 /\nOPERATE\nPERMY 6* INV PERMY /\n/\nCOPY\nPERMY PERMX /\n/", "f:4: OPERATE"},
      {"PERMX\n6*1 /\nNOVEL\n'permx' 2 /\n/", "f:4: NOVEL may change PERMX"},
      {"COPY\nPERMZ PERMX /\n/", "f:2: COPY uses PERMZ before"},
  };
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    hf_data data;
    assert_says(parse(cases[i][0], three_by_two, &data), cases[i][0], cases[i][1]);
  }
}

enum { NX = 4, NY = 3, NZ = 2, CELLS = NX * NY * NZ };

// Writes one random operation on a random box, and does the same to the arrays.
static void add_random_operation(FILE *deck, unsigned short seed[3], double arrays[2][CELLS]) {
  static const char *const names[] = {"EQUALS", "ADD", "MULTIPLY", "MINVALUE", "MAXVALUE", "COPY"};
  const int grid[3] = {NX, NY, NZ};
  const long kind = nrand48(seed) % 6, target = nrand48(seed) % 2;
  const double x = (double)(1 + nrand48(seed) % 9);
  long low[3], high[3];
  if (kind == 5)
    fprintf(deck, "COPY\nPERM%c PERM%c", "YX"[target], "XY"[target]);
  else
    fprintf(deck, "%s\nPERM%c %g", names[kind], "XY"[target], x);
  for (int d = 0; d < 3; d++) {
    low[d] = nrand48(seed) % grid[d];
    high[d] = low[d] + nrand48(seed) % (grid[d] - low[d]);
    fprintf(deck, " %ld %ld", low[d] + 1, high[d] + 1);
  }
  fprintf(deck, " /\n/\n");
  for (int n = 0; n < CELLS; n++) {
    const int i = n % NX, j = n / NX % NY, k = n / NX / NY;
    if (i < low[0] || i > high[0] || j < low[1] || j > high[1] || k < low[2] || k > high[2])
      continue;
    const double v = arrays[target][n];
    const double results[] = {x, v + x, v * x, fmax(v, x), fmin(v, x), arrays[1 - target][n]};
    arrays[target][n] = results[kind];
  }
}

static void test_random_operations_match_plain_loops(void **state) {
  (void)state;
  unsigned short seed[3] = {7, 8, 9};
  for (int trial = 0; trial < 200; trial++) {
    char text[2000];
    double arrays[2][CELLS];
    FILE *deck = fmemopen(text, sizeof text, "w");
    fprintf(deck, "EQUALS\nPERMY 5 /\n/\nPERMX\n");
    for (int n = 0; n < CELLS; n++) {
      fprintf(deck, "%g ", arrays[0][n] = n);
      arrays[1][n] = 5;
    }
    fprintf(deck, "/\n");
    for (int i = 0; i < 10; i++)
      add_random_operation(deck, seed, arrays);
    fclose(deck);
    assert_gives(text, (hf_data_request){.grid = {NX, NY, NZ}}, (int[]){NX, NY, NZ}, arrays[0]);
  }
}

static void test_a_box_carries_over_within_its_keyword_only(void **state) {
  (void)state;
  assert_gives("EQUALS\nPERMX 1 /\nPORO 0.1 2 3 1 1 /\nPERMX 2 /\n/\nADD\nPERMX 10 /\n/\n",
               three_by_two, (int[]){3, 2, 1}, (double[]){11, 12, 12, 11, 11, 11});
  assert_gives("EQUALS\nPERMX 1 /\nPERMX 2 1 1 /\nPERMX 3 2* 2 2 /\n/\n", three_by_two,
               (int[]){3, 2, 1}, (double[]){2, 1, 1, 3, 3, 3});
}

static void test_swof_tables_are_chosen_filled_and_checked(void **state) {
  (void)state;
  hf_swof swof;
  hf_text file =
      file_of("swof\n0 0 1 0\n1 1 0 0 /\n0 0 1 8\n0.25 2* 1*\n1 0.5 0 4 /\n/\nSGOF\n1 /");
  assert_int_equal(hf_swof_parse(&arena, &file, 3, &swof), HF_OK);
  assert_true(swof.table_count == 3 && swof.row_count == 3);
  const hf_curves_row row = swof.rows[1];
  assert_true(row.water == 0.125 && row.oil == 0.75 && row.capillary_pressure == 7);
  assert_says(hf_swof_parse(&arena, &file, 4, &swof), "", "number 4; the file has 3");
  file = file_of("FIELD\nENDSCALE\n/\nSWOF\nSw Krw Krow Pc\n0 0 1 2\n1 1 0 0 /");
  assert_int_equal(hf_swof_parse(&arena, &file, 1, &swof), HF_OK);
  assert_true(swof.row_count == 2 && swof.scales_end_points);
  assert_string_equal(swof.pressure_unit, "psi");

  static const char *const cases[][2] = {
      {"SWOF\n0 0 1 0\n0 1 0 0 /", "f:3: Sw goes from 0 to 0"},
      {"SWOF\n0 0 1 0\n1 1 0 5 /", "f:3: Pc goes from 0 to 5"},
      {"SWOF\n20 0 1 0\n80 1 0 0 /", "percent"},
      {"SWOF\n0 0 1 0\n0.5 0 0 0\n1 1 0 0 /", "f:3: krw and kro are both 0"},
      {"SWOF\n0 0 1 0\n1 1 0 /", "7 values"},
      {"SWOF\n0 0 1 0\n0.5 0.2 0.2 0\n", "cut short"},
      {"sw,krw,kro,pc\n0,0,1,\n1,1,0,\n", "f:1: there is a heading for Pc"},
      {"sw,kro,krw\n0,1,0\n1,0,1\n", "the order must be"},
      {"SWOF\n0,2 0 1 0\n0,8 1 0 0 /", "f:2: '0,2' seems to have a decimal comma"},
      {"JFUNC\nWATER 30 /\nSWOF\n0 0 1 2\n1 1 0 0 /", "f:1: JFUNC makes the last column"},
  };
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    file = file_of(cases[i][0]);
    assert_says(hf_swof_parse(&arena, &file, 1, &swof), cases[i][0], cases[i][1]);
  }
}

static void test_a_keyword_for_each_fluid_keeps_the_rows_of_both(void **state) {
  (void)state;
  static const char *const texts[] = {
      "SWFN\n0 0 0\n1 1 0 /\n0.3 0 8\n0.5 1* 1*\n0.7 0.5 4 /\n"
      "SOF2\n0 0\n1 1 /\n0.1 0\n0.3 0\n0.6 0.6\n0.7 1 /\n",
      "sof3\n0.1 0 1*\n0.3 0 9\n0.6 0.6 1*\n0.7 1 0 /\n/\nswfn\n0.3 0 8\n0.5 2*\n0.7 0.5 4 /\n/\n"};
  static const hf_curves_row rows[] = {{0.3, 0, 1, 8},
                                       {0.4, 0.125, 0.6, 7},
                                       {0.5, 0.25, 0.4, 6},
                                       {0.7, 0.5, 0, 4},
                                       {0.9, 0.5, 0, 4}};
  hf_swof swof;
  for (int i = 0; i < 2; i++) {
    const hf_text file = file_of(texts[i]);
    assert_int_equal(hf_swof_parse(&arena, &file, 2, &swof), HF_OK);
    assert_true(swof.table_count == 2 && swof.row_count == 5 && swof.rows[3].oil == 0);
    for (int row = 0; row < 5; row++) {
      const hf_curves_row *a = &swof.rows[row], *b = &rows[row];
      assert_true(fabs(a->saturation - b->saturation) + fabs(a->water - b->water) +
                      fabs(a->oil - b->oil) + fabs(a->capillary_pressure - b->capillary_pressure) <
                  1e-13);
    }
  }
  static const char *const cases[][2] = {
      {"SWFN\n0 0 0\n1 1 0 /", "f:1: SWFN gives one fluid's curves; the file also needs SOF2"},
      {"SOF3\n0 0 0\n1 1 1 /", "also needs SWFN"},
      {"SWFN\n0 0 0\n1 1 0 /\nSOF2\n1 1\n0 0 /", "f:6: So goes from 1 to 0"},
      {"SWFN\n0 0 0\n1 1 0 /\nSOF2\n0 1\n1 0 /", "f:6: kro goes from 1 to 0; it must not fall"},
      {"SWFN\n0 0 0\n1 1 0 /\nSOF2\n0 0 0\n1 1 /", "rows of 2: So, kro"},
      {"SWFN\n0.6 0 0\n1 1 0 /\nSOF2\n0.5 0\n1 1 /", "f:5: krw and kro are both 0 at Sw = 0.5"},
      {"SWFN\n0 0 0\n1 1 0 /\nSOF2\n0 0\n1 1", "within SOF2"},
  };
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    const hf_text file = file_of(cases[i][0]);
    assert_says(hf_swof_parse(&arena, &file, 1, &swof), cases[i][0], cases[i][1]);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(test_every_way_to_write_a_field_gives_the_same),
      cmocka_unit_test(test_the_grid_is_the_given_one_then_the_files_then_the_meshs),
      cmocka_unit_test(test_labels_and_coordinates_are_no_rock),
      cmocka_unit_test(test_shuffled_rows_find_their_cells_by_their_coordinates),
      cmocka_unit_test(test_layers_keep_the_order_of_their_format),
      cmocka_unit_test(test_doubtful_files_get_a_remark),
      cmocka_unit_test(test_bad_fields_are_refused_with_place_and_cause),
      cmocka_unit_test(test_random_operations_match_plain_loops),
      cmocka_unit_test(test_a_box_carries_over_within_its_keyword_only),
      cmocka_unit_test(test_swof_tables_are_chosen_filled_and_checked),
      cmocka_unit_test(test_a_keyword_for_each_fluid_keeps_the_rows_of_both),
  };
  const int failures = cmocka_run_group_tests(tests, NULL, NULL);
  hf_arena_free(&arena);
  return failures;
}
