#include "solver/adaptive/linear_system.hpp"

#include <Eigen/SparseCholesky>

#include "problem/dense.hpp"
#include "problem/sparse.hpp"
#include "solver/adaptive/double_double.hpp"

namespace siadmm::solver::adaptive {

/// Of hessian + diag(diagonal) + rows' diag(weight) rows.
class Factors {
 public:
  virtual ~Factors() = default;
  /// Returns false if rounding has spoilt a pivot.
  virtual bool factor(const Vector& weight, const Vector& diagonal) = 0;
  virtual Vector solve(const Vector& right_side) const = 0;
};

namespace {

using problem::Dense, problem::row_length;

constexpr Index kLongestShortRow = 32;

class DenseFactors final : public Factors {
 public:
  DenseFactors(const Sparse& hessian, const Sparse& rows) : hessian_(hessian), rows_(rows) {
    problem::require_room(2 * std::pow(static_cast<double>(rows.cols()), 2), "the problem's dense factors");
  }

  bool factor(const Vector& weight, const Vector& diagonal) override {
    constexpr Index kRowsAtOnce = 128;
    const Index n = rows_.cols();
    Dense lower = Dense::Zero(n, n);
    for (Index col = 0; col < hessian_.rows(); ++col) {
      for (Sparse::InnerIterator entry(hessian_, col); entry; ++entry)
        lower(entry.col(), col) = entry.value();
    }
    lower.diagonal() += diagonal;
    Dense panel = Dense::Zero(n, kRowsAtOnce);
    Index filled = 0;
    for (Index row = 0; row < rows_.rows(); ++row) {
      if (weight[row] == 0) continue;
      if (row_length(rows_, row) <= std::max(kLongestShortRow, n / 3)) {
        for (Sparse::InnerIterator a(rows_, row); a; ++a) {
          for (Sparse::InnerIterator b = a; b; ++b)
            lower(b.col(), a.col()) += weight[row] * a.value() * b.value();
        }
        continue;
      }
      const double root = std::sqrt(weight[row]);
      for (Sparse::InnerIterator entry(rows_, row); entry; ++entry)
        panel(entry.col(), filled) = root * entry.value();
      if (++filled < kRowsAtOnce) continue;
      problem::add_outer_products(lower, panel.leftCols(std::exchange(filled, 0)));
      panel.setZero();
    }
    if (filled > 0) problem::add_outer_products(lower, panel.leftCols(filled));
    factors_ = problem::Cholesky(std::move(lower));
    return static_cast<bool>(factors_);
  }

  Vector solve(const Vector& right_side) const override { return factors_.solve(right_side); }

 private:
  const Sparse& hessian_;
  const Sparse& rows_;
  problem::Cholesky factors_;
};

/// A short row adds its outer product. That of a long row would fill the matrix, so it borders it instead,
/// with -1 on the diagonal.
template <class Real>
class BorderedFactors final : public Factors {
 public:
  BorderedFactors(const Sparse& hessian, const Sparse& rows) : hessian_(hessian), rows_(rows) {
    std::vector<Eigen::Triplet<Real>> places;
    const Index size =
        visit_terms(Vector::Zero(rows.rows()), Vector::Zero(rows.cols()),
                    [&](Index row, Index col, Real /*value*/) { places.emplace_back(row, col, 0); });
    lower_.resize(size, size);
    lower_.setFromTriplets(places.begin(), places.end());
    slots_.reserve(places.size());
    for (const auto& place : places)
      slots_.push_back(static_cast<int>(&lower_.coeffRef(place.row(), place.col()) - lower_.valuePtr()));
    factors_.analyzePattern(lower_);
  }

  bool factor(const Vector& weight, const Vector& diagonal) override {
    Real* values = lower_.valuePtr();
    std::fill_n(values, lower_.nonZeros(), 0);
    const int* slot = slots_.data();
    visit_terms(weight, diagonal,
                [&](Index /*row*/, Index /*col*/, Real value) { values[*slot++] += value; });
    factors_.factorize(lower_);
    return factors_.info() == Eigen::Success &&
           (factors_.vectorD().array() > Real(0)).count() == rows_.cols();
  }

  Vector solve(const Vector& right_side) const override {
    Column whole = Column::Zero(lower_.rows());
    std::copy_n(right_side.data(), right_side.size(), whole.data());
    const Column solution = factors_.solve(whole);
    return solution.head(right_side.size()).template cast<double>();
  }

 private:
  using Column = Eigen::Matrix<Real, Eigen::Dynamic, 1>;

  /// Of the lower triangle, always in one order. Returns its size.
  template <class Visit>
  Index visit_terms(const Vector& weight, const Vector& diagonal, const Visit& visit) const {
    Index border = rows_.cols();
    for (Index col = 0; col < border; ++col) visit(col, col, diagonal[col]);
    for (Index row = 0; row < hessian_.rows(); ++row) {
      for (Sparse::InnerIterator entry(hessian_, row); entry && entry.col() <= row; ++entry)
        visit(row, entry.col(), entry.value());
    }
    for (Index row = 0; row < rows_.rows(); ++row) {
      const Real own = weight[row];
      if (row_length(rows_, row) <= kLongestShortRow) {
        for (Sparse::InnerIterator a(rows_, row); a; ++a) {
          for (Sparse::InnerIterator b = a; b; ++b) visit(b.col(), a.col(), own * a.value() * b.value());
        }
        continue;
      }
      using std::sqrt;
      const Real root = sqrt(own);
      for (Sparse::InnerIterator entry(rows_, row); entry; ++entry)
        visit(border, entry.col(), root * entry.value());
      visit(border, border, -1);
      ++border;
    }
    return border;
  }

  const Sparse& hessian_;
  const Sparse& rows_;
  Eigen::SparseMatrix<Real> lower_;
  std::vector<int> slots_;
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<Real>> factors_;
};

bool is_mostly_full(const Sparse& hessian, const Sparse& rows) {
  const Index n = rows.cols();
  Index entries = hessian.nonZeros();
  Index long_rows = 0;
  Index long_entries = 0;
  for (Index row = 0; row < rows.rows(); ++row) {
    const Index length = row_length(rows, row);
    entries += length <= kLongestShortRow ? length * length : 0;
    long_rows += length > kLongestShortRow ? 1 : 0;
    long_entries += length > kLongestShortRow ? length : 0;
  }
  return 4 * entries >= n * n || (4 * long_rows >= n && 50 * long_entries >= n * n);
}

bool same_entries(const Vector& a, const Vector& b) { return a.size() == b.size() && a == b; }

}  // namespace

LinearSystem::LinearSystem(const StandardForm& form) : form_(form) {
  problem::SparseBuilder built;
  for (Index row = 0, group = -1; row < form.row_count(); ++row) {
    if (group + 1 < std::ssize(form.groups) && form.groups[group + 1].first == row) ++group;
    built.add_row_of(form.rows, row);
    if (form.kinds[row] == RowKind::grouped) built.reserve(form.size() + group);
    built.end_row();
  }
  rows_ = built.finish(form.size() + std::ssize(form.groups));
}

LinearSystem::~LinearSystem() = default;

Factors& LinearSystem::factors_for(bool extended) {
  if (extended && !extended_ && form_.layout.is_precise)
    extended_ = std::make_unique<BorderedFactors<DoubleDouble>>(form_.hessian, rows_);
  if (extended && !extended_)
    extended_ = std::make_unique<BorderedFactors<long double>>(form_.hessian, rows_);
  if (extended) return *extended_;
  if (!plain_ && is_mostly_full(form_.hessian, rows_))
    plain_ = std::make_unique<DenseFactors>(form_.hessian, rows_);
  if (!plain_) plain_ = std::make_unique<BorderedFactors<double>>(form_.hessian, rows_);
  return *plain_;
}

void LinearSystem::factor(const Stiffness& stiffness, double sigma, bool keeps_sigma) {
  constexpr double kStiffestInFloat64 = 2e10;
  const double stiffest = largest(stiffness.weight);
  const bool extended = form_.layout.is_precise || stiffest > kStiffestInFloat64 ||
                        (keeps_sigma && kRounding * stiffest > sigma);
  Factors& factors = factors_for(extended);
  if (current_ == &factors && sigma == sigma_ && same_entries(stiffness.weight, stiffness_.weight) &&
      same_entries(stiffness.direction, stiffness_.direction))
    return;
  current_ = &factors;
  stiffness_ = stiffness;
  sigma_ = sigma;

  const Vector weight = stiffness.weight + form_.l2;
  Vector diagonal = Vector::Constant(rows_.cols(), sigma);
  for (Index group = 0; group < std::ssize(form_.groups); ++group) {
    const auto [first, count] = form_.groups[group];
    bool has_direction = false;
    for (Index row = first; row < first + count; ++row) {
      const double along = stiffness.direction.size() > 0 ? stiffness.direction[row] : 0;
      rows_.valuePtr()[rows_.outerIndexPtr()[row + 1] - 1] = along;
      has_direction = has_direction || along != 0;
    }
    diagonal[form_.size() + group] = has_direction ? 0 : 1;
  }
  // A direction with no curvature would get a pivot of pure rounding, so each gets a little more than that.
  Vector sizes = Vector::Zero(rows_.cols());
  sizes.head(form_.size()) = form_.hessian.diagonal();
  for (Index row = 0; row < rows_.rows(); ++row) {
    for (Sparse::InnerIterator entry(rows_, row); entry; ++entry)
      sizes[entry.col()] += weight[row] * entry.value() * entry.value();
  }
  double margin = extended ? 4 * static_cast<double>(std::numeric_limits<long double>::epsilon()) : kRounding;
  if (form_.layout.is_precise) margin = kRounding * kRounding;
  while (!factors.factor(weight, diagonal + margin * sizes) && margin < 1) margin *= 30;
}

Vector LinearSystem::solve(const Vector& right_side) const {
  if (form_.groups.empty()) return current_->solve(right_side);
  Vector whole = Vector::Zero(rows_.cols());
  whole.head(form_.size()) = right_side;
  return current_->solve(whole).head(form_.size());
}

}  // namespace siadmm::solver::adaptive
