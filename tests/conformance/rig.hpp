// What the seam's tests share: a back end with seeded data in it, and comparisons that fail on NaN.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "tests/conformance/platform.hpp"

namespace siadmm::test {

using Values = std::vector<double>;

/// Numbers between low and high that depend on nothing but (name, col, row).
inline Values seeded(std::uint64_t name, kernels::Index rows, std::uint64_t col = 0, double low = -1,
                     double high = 1) {
  Values values(rows);
  kernels::Words words{};
  for (kernels::Index i = 0; i < rows; ++i) {
    if (i % 4 == 0) words = kernels::philox(name, col, i / 4);
    values[i] = low + (high - low) * kernels::to_uniform(words[i % 4]);
  }
  return values;
}

/// An open back end.
class Rig {
 public:
  using Array = kernels::Array;
  using Index = kernels::Index;

  Rig(const kernels::Provider& provider, const kernels::Batch& batch)
      : batch_(batch), backend_(provider.open(batch, {.threads = 2})) {}

  kernels::Backend* operator->() const { return backend_.get(); }
  const kernels::Batch& batch() const { return batch_; }
  Index members() const { return batch_.members(); }

  Array array(Index rows, Index cols, const Values& values) const {
    const Array made = backend_->allocate(rows, cols);
    backend_->write(made, values.data());
    return made;
  }

  Array random(std::uint64_t name, Index rows, Index cols, double low = -1, double high = 1) const {
    return array(rows, cols, seeded(name, rows * cols, 0, low, high));
  }

  /// A column for each member, which is the same in whichever batch that member is.
  Array per_member(std::uint64_t name, Index rows, double low = -1, double high = 1) const {
    Values values;
    for (Index member = 0; member < members(); ++member) {
      const std::uint64_t replication = batch_.first_replication + member % batch_.replications;
      const Values column =
          seeded(name + 1000 * (member / batch_.replications), rows, replication, low, high);
      values.insert(values.end(), column.begin(), column.end());
    }
    return array(rows, members(), values);
  }

  Values read(Array from) const {
    Values values(from.size());
    backend_->read(from, values.data());
    return values;
  }

  std::vector<kernels::Moments> moments(Array values, double limit) const {
    std::vector<kernels::Moments> out(batch_.variants);
    backend_->moments(values, limit, out);
    backend_->wait();
    return out;
  }

 private:
  kernels::Batch batch_;
  std::unique_ptr<kernels::Backend> backend_;
};

/// Each value within `tolerance` times the largest expected one.
inline ::testing::AssertionResult agree(const Values& actual, const Values& expected, double tolerance) {
  if (actual.size() != expected.size() || expected.empty()) {
    return ::testing::AssertionFailure() << actual.size() << " values for " << expected.size();
  }
  double largest = 0;
  for (const double value : expected) largest = std::max(largest, std::fabs(value));
  for (std::size_t i = 0; i < expected.size(); ++i) {
    if (!std::isfinite(expected[i]) || !(std::fabs(actual[i] - expected[i]) <= tolerance * largest)) {
      return ::testing::AssertionFailure()
             << "value " << i << " is " << actual[i] << " for " << expected[i] << ", off by "
             << (actual[i] - expected[i]) / largest << " of the largest";
    }
  }
  return ::testing::AssertionSuccess();
}

inline ::testing::AssertionResult identical(const Values& actual, const Values& expected) {
  return agree(actual, expected, 0);
}

}  // namespace siadmm::test
