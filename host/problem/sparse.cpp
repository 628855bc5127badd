#include "problem/sparse.hpp"

#include <fmt/core.h>

#include <Eigen/SparseCholesky>
#include <climits>

#include "kernels/backend.hpp"
#include "siadmm/error.hpp"

namespace siadmm::problem {

void require_room(double numbers, const std::string& what) {
  constexpr double kAlwaysFits = 1e6;
  if (numbers <= kAlwaysFits) return;
  if (const double free = kernels::free_host_bytes(); sizeof(double) * numbers > free) {
    throw InvalidInput(fmt::format("{} must fit in memory, but needs about {:.3g} GB and {:.3g} GB is free",
                                   what, sizeof(double) * numbers / 1e9, free / 1e9));
  }
}

void SparseBuilder::end_row() {
  if (values_.size() > INT_MAX) throw InvalidInput("a sparse matrix can have at most 2^31 entries");
  starts_.push_back(static_cast<int>(values_.size()));
}

Sparse SparseBuilder::finish(Index cols) const {
  Sparse matrix(std::ssize(starts_) - 1, cols);
  matrix.resizeNonZeros(std::ssize(values_));
  std::ranges::copy(starts_, matrix.outerIndexPtr());
  std::ranges::copy(columns_, matrix.innerIndexPtr());
  std::ranges::copy(values_, matrix.valuePtr());
  return matrix;
}

Sparse side_by_side(const Sparse& left, const Sparse& right) {
  SparseBuilder built;
  for (Index row = 0; row < left.rows(); ++row) {
    built.add_row_of(left, row);
    built.add_row_of(right, row, left.cols());
    built.end_row();
  }
  return built.finish(left.cols() + right.cols());
}

void rescale(Sparse& matrix, const Vector& left, const Vector& right) {
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (Sparse::InnerIterator entry(matrix, row); entry; ++entry)
      entry.valueRef() *= left[row] * right[entry.col()];
  }
}

Sparse sparse_product(const Sparse& left, const Sparse& right) {
  constexpr double kNumbersAnEntry = 6;  // it is copied and sorted
  double entries = 0;
  for (Index row = 0; row < left.rows(); ++row) {
    Index own = 0;
    for (Sparse::InnerIterator entry(left, row); entry; ++entry) own += row_length(right, entry.col());
    entries += static_cast<double>(std::min(own, right.cols()));
  }
  require_room(entries > INT_MAX ? HUGE_VAL : kNumbersAnEntry * entries,
               "a product of sparse matrices, which their long rows fill in,");
  return left * right;
}

struct SparseFactors::Parts {
  Eigen::SparseMatrix<double> matrix;
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> factors;
};

SparseFactors::SparseFactors(const Sparse& matrix, double shift) : parts_(std::make_unique<Parts>()) {
  // The ordering needs every diagonal entry to have a place.
  parts_->matrix = Sparse(matrix + 0 * Operator::identity(matrix.rows()).to_sparse());
  parts_->factors.analyzePattern(parts_->matrix);
  refactor(shift);
}

SparseFactors::~SparseFactors() = default;

void SparseFactors::refactor(double shift) {
  parts_->factors.setShift(shift);
  parts_->factors.factorize(parts_->matrix);
}

bool SparseFactors::positive_definite() const {
  return parts_->factors.info() == Eigen::Success && (parts_->factors.vectorD().array() > 0).all();
}

Vector SparseFactors::solve(const Vector& v) const { return parts_->factors.solve(v); }

Spectrum sparse_spectrum(const Sparse& matrix) {
  constexpr double kCloseEnough = 1.03;
  const Vector diagonal = matrix.diagonal();
  Vector radii = -diagonal.cwiseAbs();
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (Sparse::InnerIterator entry(matrix, row); entry; ++entry) radii[row] += std::abs(entry.value());
  }
  Spectrum bounds{(diagonal - radii).minCoeff(), (diagonal + radii).maxCoeff()};  // Gershgorin's
  const double noise = bounds.noise();
  // Moves `holds` towards `fails` for as long as the matrix plus sign times it stays positive definite.
  const auto bisect = [](SparseFactors& factors, double sign, double holds, double fails) {
    while (std::max(holds, fails) > kCloseEnough * std::min(holds, fails)) {
      const double middle = std::sqrt(holds) * std::sqrt(fails);
      factors.refactor(sign * middle);
      (factors.positive_definite() ? holds : fails) = middle;
    }
    return holds;
  };
  if (diagonal.maxCoeff() > 0) {
    SparseFactors negated(-matrix);
    bounds.max = bisect(negated, 1, bounds.max, diagonal.maxCoeff());
  }
  SparseFactors factors(matrix, -noise);
  if (factors.positive_definite()) return {bisect(factors, -1, noise, diagonal.minCoeff()), bounds.max};
  factors.refactor(noise);
  return {factors.positive_definite() ? 0 : bounds.min, bounds.max};
}

}  // namespace siadmm::problem
