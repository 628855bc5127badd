#include "plan/start.hpp"

#include "require.hpp"

namespace siadmm::plan {

problem::Dense starting_points(const problem::Model& model, const Matrix& given, std::uint64_t reps) {
  const auto refuse = [](const std::string& cause) { refuse_setting("start", cause); };
  const auto n = static_cast<std::size_t>(model.x_size());
  const bool is_flat = given.form == Matrix::Form::scalar || given.form == Matrix::Form::diagonal;
  const std::size_t cells = is_flat ? given.values.size() : given.rows * given.cols;
  if (given.form == Matrix::Form::sparse ? !given.has_valid_rows() : given.values.size() != cells)
    refuse("its entries do not fit its shape");
  const bool is_one_point = (is_flat || given.rows == 1 || given.cols == 1) && cells == n;
  if (cells != 1 && !is_one_point && (is_flat || given.cols != n || given.rows != reps)) {
    refuse(fmt::format(
        "has {}, but needs the {} coordinates of x, once or in a row for each of {} replications",
        is_flat ? fmt::format("{} entries", cells) : fmt::format("{} x {} entries", given.rows, given.cols),
        n, reps));
  }
  std::vector<double> entries = given.values;
  if (given.form == Matrix::Form::sparse) {
    entries.assign(cells, 0);
    for (std::size_t row = 0; row < given.rows; ++row) {
      for (std::size_t k = given.row_starts[row]; k < given.row_starts[row + 1]; ++k)
        entries[row * given.cols + given.columns[k]] = given.values[k];
    }
  }
  if (cells == 1) entries.assign(n, double{entries[0]});
  problem::Dense points =
      problem::Dense::Map(entries.data(), model.x_size(), std::ssize(entries) / model.x_size());
  if (!(points.array().abs() <= 1e30).all()) refuse("every entry must be a number of size at most 1e30");
  if (const problem::Scaling* scaling = model.scaling()) points.array().colwise() /= scaling->x.array();
  return points;
}

Start start_of(const Plan& plan, Range range) {
  const problem::Statement& stated = plan.model().stated();
  const auto count = static_cast<Index>(range.count);
  const auto skipped = static_cast<Index>(range.first - plan.replications.first);
  problem::Dense x(plan.start.rows(), count);
  problem::Dense y = problem::Dense::Zero(plan.model().y_size(), count);
  for (Index r = 0; r < count; ++r) {
    x.col(r) = plan.start.col(plan.start.cols() == 1 ? 0 : skipped + r);
    if (!stated.b.is_diagonal()) continue;
    const problem::Vector b = stated.b.diagonal_entries();
    const problem::Vector rest = stated.right_side - stated.a * problem::Vector(x.col(r));
    y.col(r) = (b.array() != 0).select(rest.cwiseQuotient(b), 0);
  }
  const Index variants = std::ssize(plan.variants);
  return {x.replicate(1, variants), y.replicate(1, variants)};
}

}  // namespace siadmm::plan
