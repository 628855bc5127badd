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

}  // namespace
}  // namespace siadmm::test
