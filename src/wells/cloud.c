// 1 / r is the integral of 2 exp(-t^2 r^2) / sqrt(pi) over t > 0. Each of these Gaussians has a
// mean over a cloud, and an integral along a segment, in closed form. The trapezoidal rule in
// log t adds them up.
#include "wells/cloud.h"

hf_root hf_root_of(hf_tensor positive) {
  const hf_tensor t = positive;
  hf_root l = {.xx = sqrt(t.xx)};
  l.yx = t.xy / l.xx;
  l.zx = t.xz / l.xx;
  // Round-off must not make a very flat cloud's variance negative.
  l.yy = sqrt(fmax(t.yy - l.yx * l.yx, 1e-15 * t.yy));
  l.zy = (t.yz - l.zx * l.yx) / l.yy;
  l.zz = sqrt(fmax(t.zz - l.zx * l.zx - l.zy * l.zy, 1e-15 * t.zz));
  return l;
}

hf_vector hf_divide(const hf_root *root, hf_vector x) {
  x.at[0] /= root->xx;
  x.at[1] = (x.at[1] - root->yx * x.at[0]) / root->yy;
  x.at[2] = (x.at[2] - root->zx * x.at[0] - root->zy * x.at[1]) / root->zz;
  return x;
}

hf_tensor hf_plus_square(hf_tensor t, double factor, hf_vector x) {
  const double *a = x.at;
  return (hf_tensor){.xx = t.xx + factor * a[0] * a[0],
                     .yy = t.yy + factor * a[1] * a[1],
                     .zz = t.zz + factor * a[2] * a[2],
                     .xy = t.xy + factor * a[0] * a[1],
                     .xz = t.xz + factor * a[0] * a[2],
                     .yz = t.yz + factor * a[1] * a[2]};
}

double hf_potential(hf_segment source, hf_vector x, double radius) {
  const double length = hf_norm(source.run);
  const hf_vector start = hf_minus(source.from, x);
  const hf_vector end = hf_plus(start, 1, source.run);
  const double ends =
      sqrt(hf_inner(start, start) + radius * radius) + sqrt(hf_inner(end, end) + radius * radius);
  if (ends > 1.001 * length) return log1p(2 * length / (ends - length));
  const hf_vector area = hf_cross(start, source.run);
  const double aside = sqrt(hf_inner(area, area) + radius * radius * length * length);
  return asinh(hf_inner(end, source.run) / aside) - asinh(hf_inner(start, source.run) / aside);
}

hf_cloud hf_cloud_of(hf_tensor covariance) {
  const double step = 0.5;
  const hf_tensor c = covariance;
  const hf_root l = hf_root_of(c);
  hf_cloud cloud = {.covariance = c,
                    .width = sqrt(c.xx + c.yy + c.zz),
                    .probe = {{{l.xx, l.yx, l.zx}}, {{0, l.yy, l.zy}}, {{0, 0, l.zz}}}};
  for (int d = 0; d < 3; d++)
    cloud.probe[d] = hf_times(sqrt(3), cloud.probe[d]);
  const double widest = 150 * cloud.width;
  cloud.tail = M_2_SQRTPI * step / widest / expm1(step); // of all wider ones, which are level
  for (int i = 0; i < HF_CLOUD_SCALES; i++) {
    const double square = widest * widest * exp(-2 * step * i); // 1 / t^2
    const hf_root blur = cloud.blur[i] = hf_root_of((hf_tensor){.xx = 2 * c.xx + square,
                                                                .yy = 2 * c.yy + square,
                                                                .zz = 2 * c.zz + square,
                                                                .xy = 2 * c.xy,
                                                                .xz = 2 * c.xz,
                                                                .yz = 2 * c.yz});
    cloud.weight[i] = M_2_SQRTPI * step * square / (blur.xx * blur.yy * blur.zz);
  }
  return cloud;
}

// The mean along a segment of exp(-|L^-1 (y - x)|^2).
static double mean_gaussian(hf_segment source, const hf_root *blur, hf_vector x) {
  const hf_vector offset = hf_divide(blur, hf_minus(x, source.from));
  const hf_vector run = hf_divide(blur, source.run);
  const double length = hf_norm(run);
  if (length < 1e-6) return exp(-hf_inner(offset, offset));
  const double along = hf_inner(offset, run) / length;
  return exp(along * along - hf_inner(offset, offset)) * (erf(length - along) + erf(along)) /
         (M_2_SQRTPI * length);
}

// To second order in the cloud's width. The potential depends only on the sum of the distances to
// the source's ends, whose slope is the sum of the directions to them.
static double distant_potential(hf_segment source, const hf_cloud *cloud, hf_vector x) {
  const double length = hf_norm(source.run);
  double ends = 0;
  double bend = 0; // of that sum, over the cloud
  hf_vector slope = {{0}};
  for (int end = 0; end < 2; end++) {
    const hf_vector to = hf_minus(hf_point_on(source, end), x);
    const double distance = hf_norm(to);
    const hf_vector way = hf_times(1 / distance, to);
    ends += distance;
    bend += (cloud->width * cloud->width - hf_tensor_form(cloud->covariance, way.at, way.at)) /
            distance;
    slope = hf_plus(slope, 1, way);
  }
  const double inverse = 1 / ((ends - length) * (ends + length));
  const double variance = hf_tensor_form(cloud->covariance, slope.at, slope.at);
  return log1p(2 * length * inverse * (ends + length)) +
         length * inverse * (2 * ends * inverse * variance - bend);
}

double hf_mean_potential(hf_segment source, const hf_cloud *cloud, hf_vector x) {
  const double distance = hf_distance_to(source, x);
  // Close beside a very long source, round-off would spoil the expansion.
  if (distance > 5 * cloud->width + 1e-3 * hf_norm(source.run))
    return distant_potential(source, cloud, x);
  if (distance > 3 * cloud->width) {
    double sum = 0;
    for (int i = 0; i < 6; i++)
      sum += hf_potential(source, hf_plus(x, i % 2 ? 1 : -1, cloud->probe[i / 2]), 0);
    return sum / 6;
  }
  double sum = cloud->tail;
  for (int i = 0; i < HF_CLOUD_SCALES; i++)
    sum += cloud->weight[i] * mean_gaussian(source, &cloud->blur[i], x);
  return sum * hf_norm(source.run);
}

double hf_heat_in_plane(hf_segment source, hf_tensor covariance, double time) {
  const hf_root blur = hf_root_of((hf_tensor){.xx = 2 * covariance.xx + 4 * time,
                                              .yy = 2 * covariance.yy + 4 * time,
                                              .zz = 1,
                                              .xy = 2 * covariance.xy});
  return 4 / (blur.xx * blur.yy) * mean_gaussian(source, &blur, (hf_vector){{0}});
}
