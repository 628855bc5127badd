// The sums in which work on a dense table spends its time, on the widest vectors that the processor has.
#pragma once

#include <span>

#include "kernels/math/array.hpp"

namespace siadmm::problem {

using kernels::Index;

/// Part of a column-major matrix.
template <class Number>
struct Panel {
  Number* data;
  Index rows;
  Index cols;
  Index stride;

  Number* col(Index j) const { return data + j * stride; }
  Panel<const double> as_const() const { return {data, rows, cols, stride}; }
};

double dot(const double* a, const double* b, Index size);

/// out += scale * a
void add_scaled(double* out, double scale, const double* a, Index size);
/// out += scale * a * b, element by element
void add_scaled(double* out, double scale, const double* a, const double* b, Index size);

/// x = (x - first - second) * scale
void shift_and_scale(double* x, Index size, double first, double second, double scale);

/// out = (x[rows] - centre) * factors, for rows that rise.
void gather(double* out, const double* x, const Index* rows, double centre, const double* factors,
            Index size);

struct Range {
  double least;
  double greatest;
};
/// Of at least one number, and no NaN.
Range range_of(const double* x, Index size);

struct Scatter {
  double mean;
  double mean_square;
};
/// Of (x - centre) * unit, under weights that add up to 1.
Scatter scatter(const double* x, const double* weights, Index size, double centre, double unit);

/// out += a' b. With `upper`, entries below the diagonal may be left out.
void add_cross_products(Panel<double> out, Panel<const double> a, Panel<const double> b, bool upper);

/// out -= the chosen columns of a, times the coefficients, which have a row for each.
void subtract_products(Panel<double> out, Panel<const double> a, std::span<const Index> chosen,
                       Panel<const double> coefficients);

}  // namespace siadmm::problem
