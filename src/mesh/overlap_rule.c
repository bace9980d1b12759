// Integration over an overlap. In the plane of the first coordinate and the height, the lower and
// upper edges of both sides are straight lines, and the overlap lies between the inner two.
#include "mesh/geometry.h"

enum { LOWER = 0, UPPER = 2 }; // an edge's first corner

static double edge_height(const hf_overlap *overlap, int which, int edge, double s) {
  const double(*corner)[3] = overlap->corner[which] + edge, base = overlap->corner[0][0][2];
  return (1 - s) * (corner[0][2] - base) + s * (corner[1][2] - base);
}

static double floor_at(const hf_overlap *overlap, double s) {
  return fmax(edge_height(overlap, 0, LOWER, s), edge_height(overlap, 1, LOWER, s));
}

static double ceiling_at(const hf_overlap *overlap, double s) {
  return fmin(edge_height(overlap, 0, UPPER, s), edge_height(overlap, 1, UPPER, s));
}

// 0, the places where edges cross, and 1, ascending. Returns the number of strips between them.
static int cut_into_strips(const hf_overlap *overlap, double cut[HF_MAX_STRIPS + 1]) {
  int count = 1;
  cut[0] = 0;
  for (int pair = 0; pair < 4; pair++) {
    const int a = pair & 1 ? UPPER : LOWER, b = pair & 2 ? UPPER : LOWER;
    const double start = edge_height(overlap, 0, a, 0) - edge_height(overlap, 1, b, 0);
    const double end = edge_height(overlap, 0, a, 1) - edge_height(overlap, 1, b, 1);
    if (!(start * end < 0)) continue;
    const double s = start / (start - end);
    int i = count++;
    for (; i > 1 && cut[i - 1] > s; i--)
      cut[i] = cut[i - 1];
    cut[i] = s;
  }
  cut[count] = 1;
  return count;
}

// Returns the area for each unit of the side's own coordinates.
static double map_side(const double corner[4][3], const double along[2], double x[3]) {
  const double s = along[0], t = along[1];
  double a[3], b[3];
  for (int d = 0; d < 3; d++) {
    const double lower = corner[1][d] - corner[0][d], upper = corner[3][d] - corner[2][d];
    a[d] = (1 - t) * lower + t * upper;
    b[d] = (1 - s) * (corner[2][d] - corner[0][d]) + s * (corner[3][d] - corner[1][d]);
    x[d] = corner[0][d] + (s * lower + t * b[d]);
  }
  return hf_length(
      (double[]){a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]});
}

// `measure` is in the plane of s and the height.
static hf_overlap_point point_at(const hf_overlap *overlap, double s, double height,
                                 double measure) {
  hf_overlap_point at = {0};
  for (int which = 0; which < 2; which++) {
    const double lower = edge_height(overlap, which, LOWER, s);
    const double thickness = edge_height(overlap, which, UPPER, s) - lower;
    at.along[which][0] = s;
    at.along[which][1] = (height - lower) / thickness;
    at.weight[which] = measure / thickness;
    at.area +=
        at.weight[which] * map_side(overlap->corner[which], at.along[which], at.x[which]) / 2;
  }
  return at;
}

int hf_overlap_rule(const hf_overlap *overlap, int n, const double point[], const double weight[],
                    hf_overlap_point rule[]) {
  double cut[HF_MAX_STRIPS + 1];
  const int strips = cut_into_strips(overlap, cut);
  int count = 0;
  for (int strip = 0; strip < strips; strip++) {
    const double width = cut[strip + 1] - cut[strip];
    for (int i = 0; i < n && width > 0; i++) {
      const double s = cut[strip] + width * point[i];
      const double floor = floor_at(overlap, s), height = ceiling_at(overlap, s) - floor;
      for (int j = 0; j < n && height > 0; j++)
        rule[count++] =
            point_at(overlap, s, floor + height * point[j], width * weight[i] * height * weight[j]);
    }
  }
  return count;
}

double hf_overlap_area(const hf_overlap *overlap) {
  static const double point[] = {0.21132486540518711775, 0.78867513459481288225};
  hf_overlap_point rule[HF_MAX_STRIPS * 4];
  const int count = hf_overlap_rule(overlap, 2, point, (double[]){0.5, 0.5}, rule);
  double area = 0;
  for (int i = 0; i < count; i++)
    area += rule[i].area;
  return area;
}

bool hf_overlap_matters(const hf_overlap *overlap) {
  hf_overlap_point rule[HF_MAX_STRIPS];
  const int count = hf_overlap_rule(overlap, 1, (double[]){0.5}, (double[]){1}, rule);
  double share = 0;
  for (int i = 0; i < count; i++)
    share += fmax(rule[i].weight[0], rule[i].weight[1]);
  return share > 1e-8 && hf_has_area(overlap->corner[0]) && hf_has_area(overlap->corner[1]);
}
