// Gauss rules and Lagrange polynomials on [0, 1].
//
// A field of degree k is held by its values at the Gauss points of a cell, n = k + 1 along each
// line, with the first reference coordinate running fastest.
#ifndef HF_BASIS_LAGRANGE_H
#define HF_BASIS_LAGRANGE_H

enum { HF_MAX_DEGREE = 16, HF_MAX_POINTS = HF_MAX_DEGREE + 1 };

// The Legendre polynomial of this degree, shifted to [0, 1] and equal to 1 at 1.
double hf_legendre(int degree, double x);

// The n-point rule, ascending. The weights add up to 1. Any n >= 1.
void hf_gauss_rule(int n, double points[], double weights[]);

// The n Lagrange polynomials through `points`, and their derivatives, at x.
void hf_lagrange_values(int n, const double points[], double x, double values[]);
void hf_lagrange_slopes(int n, const double points[], double x, double slopes[]);

// matrix[m][n] takes values at the n points `from` to values at the m points `to`.
void hf_interpolation_matrix(int n, const double from[], int m, const double to[], double *matrix);

// Applies the matrix along each direction of a field of at most hf_max_degree() + 1, from n points
// a line to m.
void hf_tensor_interpolate(int dimension, int n, int m, const double *matrix, const double *in,
                           double *out);

#endif
