#include "study/empty_columns.hpp"

#include <algorithm>

#include "plan/resolve.hpp"
#include "problem/outliers.hpp"
#include "problem/sparse.hpp"
#include "siadmm/table.hpp"
#include "study/record.hpp"

namespace siadmm::study {
namespace {

bool is_scalar(const Matrix& matrix, double scale) {
  return matrix.form == Matrix::Form::scalar && matrix.values == std::vector{scale};
}

bool is_sound_and_sparse(const Matrix& matrix) {
  return matrix.form == Matrix::Form::sparse && matrix.has_valid_rows();
}

bool has_huge_cell(const Matrix& sparse) {
  const auto entries = [&](const auto& visit) {
    for (std::size_t row = 0; row < sparse.rows; ++row) {
      for (std::size_t k = sparse.row_starts[row]; k < sparse.row_starts[row + 1]; ++k)
        visit(row, sparse.columns[k], sparse.values[k]);
    }
  };
  return !problem::keep_huge(problem::find_outlying_cells(sparse.cols, entries)).empty();
}

/// Whether nothing but the table speaks of particular coordinates, and those that it does not see go to 0.
bool holds_unseen_at_zero(const Problem& problem, const TableLoss& loss, const Settings& s,
                          std::vector<double> weights) {
  if (const auto* l1 = std::get_if<L1>(&problem.g)) {
    if (weights.empty()) weights = {l1->weight};
  } else if (const auto* net = std::get_if<ElasticNet>(&problem.g)) {
    if (weights.empty()) weights = {net->weight};
  } else {
    return false;
  }
  const bool is_consensus =
      is_scalar(problem.A, 1) && is_scalar(problem.B, -1) && problem.b == std::vector{0.0};
  const bool has_plain_settings = s.P.form == Matrix::Form::scalar &&
                                  s.Q.value_or(0).form == Matrix::Form::scalar && !s.start &&
                                  !s.samples_per_n;
  return is_consensus && has_plain_settings && problem.linear.empty() &&
         (loss.ridge > 0 || std::ranges::min(weights) > 0);
}

}  // namespace

EmptyColumns::EmptyColumns(const Problem& problem, const Settings& settings,
                           const std::vector<double>& weights)
    : given_(problem) {
  constexpr std::size_t kFewest = 1024;
  const auto* loss = std::get_if<TableLoss>(&problem.f);
  if (loss == nullptr || !plan::may_drop_empty_columns(settings) ||
      !holds_unseen_at_zero(problem, *loss, settings, weights))
    return;
  width_ = loss->columns > 0 ? loss->columns : loss->features.cols;
  // Whatever is wrong with it is left for the statement to refuse.
  if (width_ < kFewest || width_ < loss->features.cols || width_ > kMaxTableColumns ||
      !is_sound_and_sparse(loss->features))
    return;
  if (loss->test && (!is_sound_and_sparse(loss->test->features) ||
                     (loss->columns > 0 && loss->test->features.cols > width_)))
    return;

  std::vector<bool> is_used(width_);
  for (const std::size_t column : loss->features.columns) is_used[column] = true;
  for (std::size_t column = 0; column < width_; ++column) {
    if (is_used[column]) kept_.push_back(column);
  }
  if (kept_.empty() || width_ - kept_.size() < std::max(kFewest, width_ / 4)) return;

  auto& narrow = std::get<TableLoss>(narrow_.emplace(problem).f);
  narrow.features = narrowed(loss->features);
  narrow.columns = 0;
  if (narrow.test) narrow.test->features = narrowed(narrow.test->features);
  // The warning of a huge cell must give the user's own number of its column.
  if (has_huge_cell(narrow.features) || (narrow.test && has_huge_cell(narrow.test->features))) {
    narrow_.reset();
    kept_.clear();
  }
}

Matrix EmptyColumns::narrowed(const Matrix& features) const {
  Matrix narrow = Matrix::sparse(features.rows, kept_.size(), {0}, {}, {});
  for (std::size_t row = 0; row < features.rows; ++row) {
    auto place = kept_.begin();
    for (std::size_t k = features.row_starts[row]; k < features.row_starts[row + 1]; ++k) {
      place = std::lower_bound(place, kept_.end(), features.columns[k]);
      if (place == kept_.end() || *place != features.columns[k]) continue;
      narrow.columns.push_back(place - kept_.begin());
      narrow.values.push_back(features.values[k]);
    }
    narrow.row_starts.push_back(narrow.values.size());
  }
  return narrow;
}

void EmptyColumns::spread(std::span<const double> narrow, std::vector<double>& wide) const {
  const std::size_t first = wide.size();
  wide.resize(first + width_, std::isnan(narrow[0]) ? NAN : 0);
  for (std::size_t k = 0; k < kept_.size(); ++k) wide[first + kept_[k]] = narrow[k];
  wide.insert(wide.end(), narrow.begin() + std::ssize(kept_), narrow.end());
}

void EmptyColumns::restore(Result& result) const {
  if (!narrow_) return;
  for (Matrix* estimates : {&result.x, &result.y}) {
    if (estimates->form != Matrix::Form::dense) continue;
    const std::size_t cols = estimates->cols + count();
    problem::require_room(static_cast<double>(estimates->rows * cols),
                          "the estimates, with the zeros of the empty columns,");
    std::vector<double> wide;
    wide.reserve(estimates->rows * cols);
    for (std::size_t r = 0; r < estimates->rows; ++r)
      spread(std::span(estimates->values).subspan(r * estimates->cols, estimates->cols), wide);
    *estimates = Matrix::dense(estimates->rows, cols, std::move(wide));
  }
  for (std::vector<double>* narrow : {&result.x_solution, &result.y_solution, &result.multiplier}) {
    if (!narrow->empty()) spread(std::exchange(*narrow, {}), *narrow);
  }
  if (result.first_estimate.empty()) return;
  std::vector<double> leading(std::min(width_, kLeadingCoordinates));
  for (std::size_t k = 0; k < result.first_estimate.size() && kept_[k] < leading.size(); ++k)
    leading[kept_[k]] = result.first_estimate[k];
  result.first_estimate = std::move(leading);
}

}  // namespace siadmm::study
