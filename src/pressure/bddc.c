#include "pressure/bddc.h"

#include "pressure/bddc_modes.h"
#include "pressure/contrast.h"
#include "space/space.h"

// Beyond this, averages by stiffness take half as many iterations again as on squares.
static const double greatest_contrast = 12;

// Unspread loads make the coarse problem too soft by up to the square of the degree. Below this
// degree the smoother mends that well enough.
static const int spread_from_degree = 5;

static bool has_sheets(hf_element e) {
  return hf_primal_width(e) == 4;
}

hf_status hf_bddc_init(hf_bddc *bddc, hf_darcy *darcy, hf_coarse_kind kind, const bool *fixed,
                       hf_arena *arena) {
  const hf_space *space = darcy->space;
  const hf_element e = space->element;
  *bddc = (hf_bddc){.darcy = darcy, .fixed = fixed, .spares_chords = hf_chords_are_dear(e)};
  HF_ALLOC(arena, bddc->factor, space->batch_count * hf_record_size(space->element));
  HF_ALLOC(arena, bddc->forward, (size_t)space->batch_count * hf_middle_count(space->element));
  HF_ALLOC(arena, bddc->top_blocks, space->batch_count * hf_triangle(hf_sides(e)));
  HF_ALLOC(arena, bddc->crossing, space->batch_count * hf_crossing_size(e));
  const size_t faces = space->mesh->face_count;
  HF_ALLOC(arena, bddc->along, faces * hf_points(e));
  HF_ALLOC(arena, bddc->load, faces * hf_points(e));
  HF_ALLOC(arena, bddc->primal, faces * hf_primal_width(e));
  HF_TRY(hf_agree(space->mesh->comm, hf_chords_init(&bddc->chords, space, arena)));
  hf_tridiagonal_init(&bddc->tops, &bddc->chords, fixed, 1, HF_WEAK_IN_ROWS, arena);
  hf_tridiagonal_init(&bddc->whole, &bddc->chords, fixed, hf_points(e), HF_WEAK_IN_STACKS, arena);
  if (e.dimension == 2) hf_pooling_init(&bddc->pooling, darcy, &bddc->coarse, &bddc->chords, arena);
  HF_TRY(hf_agree(space->mesh->comm, hf_arena_status(arena)));
  for (int mode = 1; mode < e.n && has_sheets(e); mode++)
    HF_TRY(hf_sheets_init(&bddc->sheets[mode], space, mode, fixed, arena));
  HF_TRY(hf_coarse_init(&bddc->coarse, space->halo, space->parts.count, kind, fixed,
                        space->faults.any ? &space->faults : NULL, arena));
  bddc->coarse.places.stride = hf_primal_width(e);
  bddc->coarse.lopsided = hf_has_crossings(space->mesh);
  bddc->coarse.fault_conductance = darcy->junctions.conductance;
  return HF_OK;
}

void hf_bddc_free(hf_bddc *bddc) {
  hf_coarse_free(&bddc->coarse);
  for (int mode = 1; mode <= HF_MAX_DEGREE_3D; mode++)
    hf_sheets_free(&bddc->sheets[mode]);
}

static void diagonal_kernel(const void *context, int b, vreal *sides) {
  const hf_darcy *darcy = context;
  const int size = hf_traces(darcy->space->element);
  for (int i = 0; i < size; i++)
    sides[i] = darcy->schur[b * hf_triangle(size) + hf_triangle(i) + i];
}

static void hand_over_primal(hf_bddc *bddc, int b, const vreal *primal, ptrdiff_t stride) {
  const hf_space *space = bddc->darcy->space;
  const hf_element e = space->element;
  const int sides = hf_sides(e);
  const ptrdiff_t step = hf_primal_width(e); // from side to side
  for (int lane = 0; lane < space->batch[b].count; lane++) {
    double block[HF_SIDES * HF_SIDES];
    for (int i = 0; i < sides; i++)
      for (int j = 0; j <= i; j++)
        block[i * sides + j] = block[j * sides + i] = primal[step * (i * stride + j)][lane];
    hf_coarse_take(&bddc->coarse, b * HF_LANES + lane, block);
  }
  vreal *tops = bddc->top_blocks + b * hf_triangle(sides);
  for (int i = 0; i < sides && e.n > 1; i++)
    for (int j = 0; j <= i; j++)
      *tops++ = primal[step * (i * stride + j) + (step - 1) * (stride + 1)];
  if (has_sheets(e)) hf_sheets_take(&bddc->sheets[e.n - 1], b, primal, stride);
}

// In a cell that conducts along a sheet alone, the modes across that float. They are held at the
// cost that they would have to spread, and left to the sheets' own solves.
static void hold_middle_modes(hf_element e, const vreal *schur, vreal *matrix) {
  vreal along[3];
  hf_rank_directions(e, schur, along);
  const vreal excess = vmax(along[1] - 4 * along[0], vsplat(0));
  for (ptrdiff_t i = 0; i < hf_middle_count(e); i++)
    matrix[i * (hf_traces(e) + 1)] +=
        2 * vmin(excess, hf_drop_energy(e, schur, (int)i / hf_middle_width(e) / 2));
}

static hf_status update_sheets(hf_bddc *bddc) {
  const hf_space *space = bddc->darcy->space;
  for (int mode = 1; mode < space->scheme.degree && bddc->by_sheets; mode++) {
#pragma omp parallel for num_threads(space->parts.count)
    for (int b = 0; b < space->batch_count; b++)
      hf_sheets_take(&bddc->sheets[mode], b, hf_darcy_block(bddc->darcy, b), 0);
    HF_TRY(hf_coarse_update(&bddc->sheets[mode].coarse));
  }
  return hf_coarse_update(&bddc->sheets[space->scheme.degree].coarse);
}

static void factor_batch(hf_bddc *bddc, int b, const vreal *schur, const double *diagonal_sums) {
  const hf_space *space = bddc->darcy->space;
  const hf_batch *batch = &space->batch[b];
  const hf_element e = space->element;
  const int middle = hf_middle_count(e);
  const ptrdiff_t size = hf_traces(e);
  int mode[HF_MAX_TRACES];
  vreal unknown[HF_MAX_TRACES]; // 0 for the middle modes of fixed faces
  for (int i = 0; i < size; i++) {
    mode[i] = hf_mode_at(e, i);
    unknown[i] = vsplat(1);
    for (int lane = 0; lane < HF_LANES && batch->borders && i < middle; lane++)
      unknown[i][lane] = !bddc->fixed[batch->face[mode[i] / hf_points(e)][lane]];
  }
  vreal *matrix = hf_scratch(space);
  for (int i = 0; i < size; i++) {
    for (int j = 0; j < i; j++)
      matrix[i * size + j] = unknown[i] * unknown[j] *
                             (mode[i] > mode[j] ? schur[hf_triangle(mode[i]) + mode[j]]
                                                : schur[hf_triangle(mode[j]) + mode[i]]);
    matrix[i * size + i] = schur[hf_triangle(mode[i]) + mode[i]];
  }
  vfloat *record = bddc->factor + b * hf_record_size(e);
  vreal sums[HF_MAX_TRACES];
  if (middle > 0) hf_gather(e, batch, diagonal_sums, sums);
  for (int i = 0; i < middle && i < size; i++)
    *record++ = vnarrow(unknown[i] * matrix[i * size + i] / sums[mode[i]]);
  if (bddc->by_sheets) hold_middle_modes(e, schur, matrix);
  hf_eliminate_symmetric(middle, (int)size, matrix);
  for (int i = 0; i < size; i++)
    for (int j = 0; j <= i && j < middle; j++)
      *record++ = vnarrow(matrix[i * size + j]);
  hand_over_primal(bddc, b, matrix + middle * (size + 1), size);
}

// Leaves out fixed faces.
static void copy_crossing(hf_bddc *bddc, int b) {
  const hf_space *space = bddc->darcy->space;
  const hf_element e = space->element;
  const vreal *schur = bddc->darcy->schur + b * hf_triangle(hf_traces(e));
  vreal unknown[HF_SIDES];
  for (int side = 0; side < hf_sides(e); side++)
    for (int lane = 0; lane < HF_LANES; lane++)
      unknown[side][lane] = !bddc->fixed[space->batch[b].face[side][lane]];
  vfloat *crossing = bddc->crossing + b * hf_crossing_size(e);
  const int m = hf_points(e);
  for (int i = 2 * m; i < hf_traces(e); i++)
    for (int side = 0; side < i / (2 * m) * 2; side++)
      for (int j = side * m; j < (side + 1) * m; j++)
        *crossing++ = vnarrow(unknown[i / m] * unknown[side] * schur[hf_triangle(i) + j]);
}

hf_status hf_bddc_update(hf_bddc *bddc) {
  const hf_space *space = bddc->darcy->space;
  if (space->element.n > 2) {
    hf_darcy_keep_blocks(bddc->darcy);
    hf_sum_sides(space, diagonal_kernel, bddc->darcy, bddc->load);
    bddc->by_sheets =
        space->element.dimension == 3 && hf_sheet_contrast(bddc->darcy) > greatest_contrast;
  }
  for (int h = 0; h < space->faults.count; h++)
    bddc->darcy->junctions.conductance[h] = bddc->darcy->drive->fault_conductance[h];
  double contrast = 0;
#pragma omp parallel for reduction(+ : contrast) num_threads(space->parts.count)
  for (int b = 0; b < space->batch_count; b++) {
    const vreal *schur = hf_darcy_block(bddc->darcy, b);
    factor_batch(bddc, b, schur, bddc->load);
    contrast += hf_batch_contrast(space, &bddc->coarse, b, schur);
  }
  if (space->element.n > 1) hf_tridiagonal_update(&bddc->tops, bddc->top_blocks);
  bddc->contrasting = hf_mesh_contrast(space, contrast) > greatest_contrast;
  bddc->by_chords = (bddc->contrasting && !bddc->spares_chords) || bddc->by_sheets;
  if (bddc->by_chords) {
    hf_darcy_keep_blocks(bddc->darcy);
#pragma omp parallel for num_threads(space->parts.count)
    for (int b = 0; b < space->batch_count; b++)
      copy_crossing(bddc, b);
    hf_tridiagonal_update(&bddc->whole, bddc->darcy->schur);
  }
  const bool pooled = bddc->by_chords && space->element.dimension == 2;
  if (pooled) hf_pooling_update(&bddc->pooling);
  if (has_sheets(space->element)) HF_TRY(update_sheets(bddc));
  bddc->coarse.joining = pooled ? bddc->pooling.pooled : NULL;
  HF_TRY(hf_coarse_update(&bddc->coarse));
  const bool spread =
      pooled && bddc->coarse.kind == HF_COARSE_CELLS && space->scheme.degree >= spread_from_degree;
  if (spread) hf_pooling_weigh(&bddc->pooling);
  bddc->coarse.rise = spread ? bddc->pooling.rise : NULL;
  return HF_OK;
}
