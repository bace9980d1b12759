// Sources as Gaussian clouds, which stand in for cells and patches of any shape. A potential here
// is the integral of 1 / distance along a segment.
#ifndef HF_WELLS_CLOUD_H
#define HF_WELLS_CLOUD_H

#include "physics/model.h"
#include "wells/vectors.h"

// The lower triangle L of a tensor L L^T.
typedef struct {
  double xx, yx, yy, zx, zy, zz;
} hf_root;

hf_root hf_root_of(hf_tensor positive);

// L^-1 x. With the root of the permeability, this leads to the space in which that is isotropic.
hf_vector hf_divide(const hf_root *root, hf_vector x);

// t + factor * x x^T
hf_tensor hf_plus_square(hf_tensor t, double factor, hf_vector x);

// On the surface of a bore of this radius around x.
double hf_potential(hf_segment source, hf_vector x, double radius);

enum { HF_CLOUD_SCALES = 21 };

typedef struct {
  hf_tensor covariance;
  double width;       // the root of the covariance's trace
  hf_vector probe[3]; // six points, at plus and minus these, have the same covariance
  double weight[HF_CLOUD_SCALES], tail;
  hf_root blur[HF_CLOUD_SCALES];
} hf_cloud;

hf_cloud hf_cloud_of(hf_tensor covariance);

// The mean over a cloud that is centred on x. The source must lie within some 30 of its widths.
double hf_mean_potential(hf_segment source, const hf_cloud *cloud, hf_vector x);

// 4 pi times the heat that has spread for a time from a unit source in the plane z = 0. It is the
// mean over a cloud in that plane, which is centred on the origin.
double hf_heat_in_plane(hf_segment source, hf_tensor covariance, double time);

#endif
