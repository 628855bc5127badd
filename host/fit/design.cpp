#include "fit/design.hpp"

#include <limits>

#include "kernels/math/stream.hpp"

namespace siadmm::fitting {
namespace {

struct Standardised {
  Vector values;
  double centre = 0;
  double scale = 0;  // 0 if nothing is left of the column
  bool constant = false;
};

Standardised standardise(Vector column, bool centred) {
  const double size = column.cwiseAbs().maxCoeff();
  // Constant means up to the rounding of its own values, so a column of tiny numbers is not.
  const bool constant =
      column.maxCoeff() - column.minCoeff() <= 4 * std::numeric_limits<double>::epsilon() * size;
  const auto count = static_cast<double>(column.size());
  double centre = 0;
  for (int pass = 0; centred && pass < 2; ++pass) {  // the second removes the rounding of a large mean
    const double mean = (column / count).sum();
    column.array() -= mean;
    centre += mean;
  }
  if (size == 0 || (centred && constant)) return {Vector::Zero(column.size()), centre, 0, true};
  const double scale = (column / std::sqrt(count)).stableNorm();
  return {column / scale, centre, scale, constant};
}

}  // namespace

Design::Design(const Table& table, const FitOptions& options)
    : intercept(options.intercept),
      standardize(options.standardize),
      l1_ratio(options.l1_ratio),
      all_features(std::ssize(table.names) - 1) {
  const auto count = static_cast<Index>(table.rows);
  const auto target = static_cast<Index>(*table.target);
  const auto cells = Dense::Map(table.values.data(), all_features + 1, count);
  rows.features.resize(count, all_features);
  centre.resize(all_features);
  scale.resize(all_features);
  for (Index feature = 0; feature < all_features; ++feature) {
    const Standardised column = standardise(cells.row(feature < target ? feature : feature + 1), intercept);
    if (column.scale == 0 || (standardize && column.constant)) continue;
    const Index place = std::ssize(kept);
    kept.push_back(feature);
    rows.features.col(place) = column.values;
    centre[place] = column.centre;
    scale[place] = column.scale;
  }
  rows.features.conservativeResize(count, std::ssize(kept));
  centre.conservativeResize(size());
  scale.conservativeResize(size());

  Standardised column = standardise(cells.row(target), intercept);
  rows.target = std::move(column.values);
  target_centre = column.centre;
  target_scale = column.scale > 0 ? column.scale : 1;
}

problem::Spectrum Design::spectrum() const {
  constexpr Index kMostSteps = 30;
  const Index steps = std::min(size(), kMostSteps);
  Dense basis(size(), steps);
  Dense images(size(), steps);
  Vector next(size());
  kernels::draw_normals(0, 0, 0, size(), next.data());
  Index found = 0;
  for (; found < steps && next.norm() > 1e-8; ++found) {
    basis.col(found) = next.normalized();
    next = rows.features.transpose() * (rows.features * basis.col(found)) / static_cast<double>(count());
    images.col(found) = next;
    for (int pass = 0; pass < 2; ++pass)
      next -= basis.leftCols(found + 1) * (basis.leftCols(found + 1).transpose() * next);
  }
  problem::Spectrum spectrum =
      problem::Operator::dense(basis.leftCols(found).transpose() * images.leftCols(found)).spectrum();
  if (size() >= count()) spectrum.min = 0;
  return spectrum;
}

}  // namespace siadmm::fitting
