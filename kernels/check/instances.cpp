#include "kernels/check/instances.hpp"

#include <cmath>
#include <numeric>

namespace siadmm::kernels::check {
namespace {

class Maker {
 public:
  Maker(const Trial& trial, Backend& backend)
      : trial_(trial), backend_(backend), n_(trial.n), size_(static_cast<double>(n_) + 2) {}

  Instance gaussian() {
    const GaussianLoop loop{source(true),     Side::x, curvature(size_ / 4), rule(), state(1),
                            state(size_ / 4), state(1)};
    return {loop, {loop.iterate, loop.sum}};
  }

  Instance minibatch() {
    const MinibatchLoop loop{source(true),     Side::x, curvature(size_ / 4), {rule(), 0, 0.5}, state(1),
                             state(size_ / 4), state(1)};
    return {loop, {loop.iterate, loop.sum}};
  }

  Instance table() {
    constexpr Index kRows = 7;
    HostMatrix unit_rows{n_, kRows, uniform(n_ * kRows, -1, 1)};
    for (double& entry : unit_rows.values)
      entry = std::copysign(1 / std::sqrt(static_cast<double>(n_)), entry);
    std::vector<double> weights = uniform(kRows, 0.05, 0.15);
    std::partial_sum(weights.begin(), weights.end(), weights.begin());
    const TableLoop loop{unit_rows, array(kRows, weights), Side::x, curvature(0.1), state(1), state(0.1),
                         state(1)};
    return {loop, {loop.iterate, loop.sum}};
  }

  Instance sadm() {
    const SadmRule lengths{size_, size_ / 4, size_ / 8, 2 * size_, Averaging::linear};
    const SadmLoop loop{source(true),
                        uniform(n_, -1, 1),
                        uniform(trial_.batch.variants, 0.5, 2),
                        lengths,
                        state(1),
                        state(0.5),
                        state(0.5),
                        state(1)};
    return {loop, {loop.offset, loop.dual, loop.previous_dual, loop.mean}};
  }

  Instance dsa() {
    const DsaLoop loop{source(false),      uniform(n_, -1, 1),
                       uniform(n_, -1, 1), symmetric(0.5),
                       symmetric(0.3),     symmetric(1.2),
                       0.8 * size_,        rule(),
                       state(1),           state(1)};
    return {loop, {loop.offset_x, loop.offset_y}};
  }

 private:
  /// Each call has a stream of its own. A braced list makes its calls in order, so both back ends get the
  /// same.
  std::vector<double> uniform(Index count, double low, double high) {
    std::vector<double> values(count);
    Words words{};
    ++stream_;
    for (Index i = 0; i < count; ++i) {
      if (i % 4 == 0) words = philox(0, stream_, i / 4);
      values[i] = std::lerp(low, high, to_uniform(words[i % 4]));
    }
    return values;
  }

  Array array(Index rows, const std::vector<double>& values) {
    const Array made = backend_.allocate(rows, std::ssize(values) / rows);
    backend_.write(made, values.data());
    return made;
  }

  Array state(double size) { return array(n_, uniform(n_ * trial_.batch.members(), -size, size)); }
  StepRule rule() const { return {4 / size_, 10}; }

  GaussianSource source(bool intercept) {
    return {uniform(intercept ? n_ - 1 : n_, 0.4, 0.9), 0.5, 0.7, intercept};
  }

  HostMatrix symmetric(double diagonal) {
    const double spread = 0.3 * diagonal / std::sqrt(size_);
    HostMatrix matrix{n_, n_, uniform(n_ * n_, -spread, spread)};
    for (Index col = 0; col < n_; ++col) {
      for (Index row = 0; row < col; ++row) matrix.values[col * n_ + row] = matrix(col, row);
      matrix.values[col * n_ + col] += diagonal;
    }
    return matrix;
  }

  Curvature curvature(double size) {
    if (trial_.curvature == Form::dense) return {symmetric(size)};
    const Index rows = trial_.curvature == Form::scalar ? 1 : n_;
    return {{rows, 1, uniform(rows, size / 2, size)}};
  }

  const Trial& trial_;
  Backend& backend_;
  Index n_;
  double size_;
  std::uint64_t stream_ = 0;
};

}  // namespace

Instance make_instance(const Trial& trial, Backend& backend) {
  Maker maker(trial, backend);
  if (trial.kind == Kind::gaussian) return maker.gaussian();
  if (trial.kind == Kind::minibatch) return maker.minibatch();
  if (trial.kind == Kind::table) return maker.table();
  return trial.kind == Kind::sadm ? maker.sadm() : maker.dsa();
}

}  // namespace siadmm::kernels::check
