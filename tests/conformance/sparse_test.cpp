#include "tests/conformance/rig.hpp"

namespace siadmm::test {
namespace {

TEST_P(Conformance, ASparseProductIsTheOneWorkedByHand) {
  const Rig rig(provider(), {.replications = 2});
  const std::vector starts{0, 2, 2, 3};
  const std::vector columns{0, 1, 1};
  const Values values{1, -2, 4};
  const auto matrix = rig->upload({2, starts, columns, values});
  const kernels::Array in = rig.array(2, 2, {2, 4, -6, 10});
  const kernels::Array out = rig.array(3, 2, Values(6, NAN));
  const kernels::Term half{0.5, in};
  rig->combine(in, {&half, 1});  // which a back end may have only queued
  matrix->multiply(out, 2, in, false);
  EXPECT_TRUE(identical(rig.read(out), {-6, 0, 16, -26, 0, 40}));
  matrix->multiply(out, -1, in, true);
  EXPECT_TRUE(identical(rig.read(out), {-3, 0, 8, -13, 0, 20}));
}

// Whole numbers, so that every order of a sum gives the same bits. Each length gives a GPU another team.
TEST_P(Conformance, ASparseProductTakesRowsOfAnyLength) {
  constexpr int kRows = 7;
  constexpr int kMembers = 3;
  for (const int longest : {0, 3, 21, 70, 1000}) {
    const Rig rig(provider(), {.replications = kMembers});
    const int cols = longest + 1;
    Values in(static_cast<std::size_t>(cols) * kMembers);
    for (std::size_t k = 0; k < in.size(); ++k) in[k] = static_cast<double>(k % 11) - 5;
    std::vector starts{0};
    std::vector<int> columns;
    Values values;
    Values expected(std::size_t{kRows} * kMembers);
    for (int row = 0; row < kRows; ++row) {
      for (int col = cols - longest * row / (kRows - 1); col < cols; ++col) {
        columns.push_back(col);
        values.push_back(1 + (row + col) % 5);
        for (int m = 0; m < kMembers; ++m) expected[m * kRows + row] += values.back() * in[m * cols + col];
      }
      starts.push_back(static_cast<int>(columns.size()));
    }
    const kernels::Array out = rig.array(kRows, kMembers, Values(expected.size(), NAN));
    rig->upload({cols, starts, columns, values})->multiply(out, 1, rig.array(cols, kMembers, in), false);
    EXPECT_TRUE(identical(rig.read(out), expected)) << "rows of up to " << longest;
  }
}

}  // namespace
}  // namespace siadmm::test
