// A stub of a well, a cell that feels it, and the walls around them. Points are measured from the
// stub's middle, in a space where the permeability at the stub is 1.
#ifndef HF_WELLS_SCENE_H
#define HF_WELLS_SCENE_H

#include "wells/cloud.h"
#include "wells/walls.h"

// An image takes the height h along a direction's normal to flip * h + shift.
typedef struct {
  double flip, shift, weight;
} hf_image;

enum {
  HF_IMAGE_ROWS = 4,
  HF_TAIL_POINTS = 5,
  HF_MAX_IMAGES = 2 * HF_IMAGE_ROWS + 1 + 4 * HF_TAIL_POINTS,
  HF_BORE_POINTS = 6
};

typedef struct {
  hf_vector normal;
  double wall[2], sign[2]; // the walls' heights, the lower first
  int count;
  hf_image image[HF_MAX_IMAGES];
} hf_mirrors;

// A part of the spread source.
typedef struct {
  double share;
  hf_vector shift; // from the bore
  hf_cloud cloud;  // of the distance between its points and the cell's
} hf_portion;

// A rule for the mean over the bore, or over the cell.
typedef struct {
  int count;
  hf_vector at[HF_BORE_POINTS];
  double weight[HF_BORE_POINTS];
} hf_viewpoints;

typedef struct {
  hf_root root;
  hf_vector origin;
  hf_mirrors mirrors[3];
  hf_viewpoints bore, cell;
  double radius;
  double reach; // beyond which the two feel a source alike
  hf_portion portions[2];
} hf_scene;

// For a stub that is spread over `count` cells by their shares, in rock of this permeability.
void hf_set_scene(hf_scene *s, const hf_surroundings *around, hf_tensor permeability, int count,
                  const hf_patch_cell *spread, const hf_patch_cell *cell);

static inline hf_vector hf_point_in(const hf_scene *s, hf_vector x) {
  return hf_divide(&s->root, hf_minus(x, s->origin));
}

static inline hf_segment hf_segment_in(const hf_scene *s, hf_segment x) {
  return (hf_segment){hf_point_in(s, x.from), hf_divide(&s->root, x.run)};
}

static inline int hf_image_count(const hf_mirrors mirrors[3]) {
  return mirrors[0].count * mirrors[1].count * mirrors[2].count;
}

// Moves a segment to one of its images, and returns that image's weight.
double hf_reflect(const hf_mirrors mirrors[3], int number, hf_segment *x);

#endif
