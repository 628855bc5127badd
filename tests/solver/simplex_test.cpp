#include <random>

#include "problem/penalty.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/problems.hpp"

namespace siadmm::test {
namespace {

using problem::Vector;

Vector by_bisection(const Vector& v, const problem::Penalty& box) {
  const auto at = [&](long double shift) {
    return (v.cast<long double>().array() - shift)
        .max(box.lower.cast<long double>().array())
        .min(box.upper.cast<long double>().array())
        .eval();
  };
  long double low = box.has_total() ? -1e9 : 0;
  long double high = 1e9;
  for (int k = 0; k < 120; ++k) (at((low + high) / 2).sum() > box.sums[1] ? low : high) = (low + high) / 2;
  return at(high).cast<double>();
}

TEST(SummedBox, ProjectsAsBisectionDoesAndKeepsItsSum) {
  const problem::Origins origins;
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937_64 random(seed);
    const Eigen::Index n = seed % 50 == 0 ? 2000 : 1 + static_cast<Eigen::Index>(random() % 12);
    const Vector inside = random_matrix(random(), n, 1);
    Box box{to_list(inside), to_list(inside)};
    for (Eigen::Index i = 0; i < n; ++i) {
      box.lower[i] -= std::array{0.0, 0.1, 2.0, seed % 3 == 0 ? HUGE_VAL : 1}[random() % 4];
      box.upper[i] += std::array{0.0, 0.1, 2.0, seed % 5 == 0 ? HUGE_VAL : 1}[random() % 4];
    }
    (seed % 2 == 0 ? box.total : box.budget) = inside.sum();
    const problem::Penalty penalty = problem::make_penalty(box, n, {origins, "g"});
    const double size = std::pow(10, static_cast<double>(random() % 7));
    Vector v = size * random_matrix(random(), n, 1);
    if (seed % 7 == 0) v = v.array().round();  // for ties

    const Vector right = by_bisection(v, penalty);
    penalty.prox(v, Vector::Ones(1));
    EXPECT_LT((v - right).cwiseAbs().maxCoeff<Eigen::PropagateNaN>(), 1e-12 * size);  // v's rounding, summed
    const double excess = v.sum() - inside.sum();
    EXPECT_LT(box.total ? std::abs(excess) : excess, 1e-14 * (v.lpNorm<1>() + inside.lpNorm<1>()));
    EXPECT_TRUE((v.array() >= penalty.lower.array() && v.array() <= penalty.upper.array()).all());
  }
}

TEST(SummedBox, LetsADivergedPointStayVisible) {
  const problem::Origins origins;
  Vector v{{1, NAN, 3}};
  problem::make_penalty(Box{.lower = {0}, .total = 1}, 3, {origins, "g"}).prox(v, Vector::Ones(1));
  EXPECT_TRUE(v.hasNaN());
}

}  // namespace
}  // namespace siadmm::test
