// Every float64 phase of the seam, against the reference back end and against answers worked by hand.
#include <limits>

#include "tests/conformance/random_phases.hpp"
#include "tests/conformance/rig.hpp"

namespace siadmm::test {

INSTANTIATE_TEST_SUITE_P(On, Conformance, ::testing::ValuesIn(platforms()),
                         [](const auto& instance) { return instance.param.label; });

namespace {

using kernels::Array;
using kernels::Index;
using kernels::Penalty;
using kernels::PenaltyKind;
using kernels::Term;

// Back ends differ in the order of a sum and in fused products: up to 1e5 terms, each rounded to 1e-16.
constexpr double kPhaseTolerance = 1e-12;

struct Extent {
  Index rows;
  Index replications;
  Index variants;
};

// Either side of a warp and of a block, then very tall and very wide.
constexpr Extent kExtents[] = {{1, 1, 1},   {1, 33, 2},   {2, 7, 3},     {31, 33, 1},  {33, 7, 2},
                               {129, 1, 3}, {1025, 7, 1}, {20011, 2, 1}, {2, 10007, 2}};

/// phase(rig, rows) returns the array that it changed.
template <class Phase>
void expect_as_reference(const kernels::Provider& provider, Phase phase) {
  for (const Extent& extent : kExtents) {
    const kernels::Batch batch{.replications = extent.replications,
                               .variants = extent.variants,
                               .study_replications = extent.replications};
    const Rig tested(provider, batch);
    const Rig oracle(provider_named("reference"), batch);
    EXPECT_TRUE(agree(tested.read(phase(tested, extent.rows)), oracle.read(phase(oracle, extent.rows)),
                      kPhaseTolerance))
        << extent.rows << " rows, " << extent.replications << " replications, " << extent.variants
        << " variants";
  }
}

Penalty seeded_penalty(const Rig& rig, PenaltyKind kind, Index rows) {
  const Index variants = rig.batch().variants;
  if (kind == PenaltyKind::elastic_net)
    return {kind, rig.random(1, rows, variants, 0, 1), rig.random(2, 1, rig.members(), 0, 1)};
  if (kind == PenaltyKind::box)
    return {.kind = kind, .lower = rig.random(1, rows, 1, -1, 0), .upper = rig.random(2, 1, variants, 0, 1)};
  Values starts;
  for (Index start = 0, size = 1; start < rows; start += size++) starts.push_back(static_cast<double>(start));
  starts.push_back(static_cast<double>(rows));
  return {.kind = kind,
          .l1 = rig.random(1, 1, variants, 0.5, 1),
          .group_starts = rig.array(std::ssize(starts), 1, starts)};
}

TEST_P(Conformance, ArraysStartAtZeroAndKeepWhatIsWritten) {
  const Rig rig(provider(), {});
  const Array first = rig->allocate(33, 7);
  const Array second = rig.random(1, 33, 7);
  EXPECT_TRUE(identical(rig.read(first), Values(first.size())));
  EXPECT_TRUE(identical(rig.read(second), seeded(1, second.size())));
}

TEST_P(Conformance, PhasesGiveAnswersWorkedByHand) {
  const Rig rig(provider(), {});
  const Array v = rig.array(2, 1, {3, -1});
  const Array one = rig.array(1, 1, {1});
  const Term terms[] = {{2, v}, {1, one, v}};
  rig->combine(v, terms);
  EXPECT_TRUE(identical(rig.read(v), {9, -3}));

  const Penalty net{PenaltyKind::elastic_net, rig.array(1, 1, {5}), one};
  rig->prox(v, net, one);
  EXPECT_TRUE(identical(rig.read(v), {2, 0}));

  const Array total = rig->allocate(1, 1);
  rig->add_penalty(total, net, v);
  rig->add_dot(total, 0.5, v, v);
  EXPECT_TRUE(identical(rig.read(total), {14}));
  rig->add_losses(total, {}, rig.array(2, 1, {3, -1}), rig.array(2, 1, {1, 0}), rig.array(2, 1, {0.5, 4}));
  EXPECT_TRUE(identical(rig.read(total), {20}));

  const Array product = rig->allocate(2, 1);
  rig->multiply(product, 1, rig.array(2, 2, {1, 2, 3, 4}), true, v, false);
  EXPECT_TRUE(identical(rig.read(product), {2, 6}));

  rig->solve_tridiagonal(product, rig.array(2, 1, {0, 0.5}), rig.array(2, 1, {2, 1}));
  EXPECT_TRUE(identical(rig.read(product), {10, 11}));
}

TEST_P(Conformance, CombineBroadcastsAndMayReadItsOutput) {
  for (std::size_t count = 1; count <= kernels::kMaxTerms; ++count) {
    expect_as_reference(provider(), [&](const Rig& rig, Index rows) {
      const Array out = rig.random(1, rows, rig.members());
      const Term terms[] = {{0.5, rig.random(2, rows, 1), rig.random(3, 1, rig.batch().variants)},
                            {-2, out},
                            {3, rig.random(4, 1, rig.members())},
                            {1.5, rig.random(5, rows, rig.batch().variants), out}};
      rig->combine(out, std::span(terms, count));
      return out;
    });
  }
}

TEST_P(Conformance, MultiplyTakesEitherOrientationAndAddsOnlyIfAsked) {
  for (const bool transposed : {false, true}) {
    for (const bool add : {false, true}) {
      expect_as_reference(provider(), [&](const Rig& rig, Index rows) {
        const Index inner = 5;
        const Array matrix = transposed ? rig.random(1, inner, rows) : rig.random(1, rows, inner);
        const Array out = add ? rig.random(2, rows, rig.members())
                              : rig.array(rows, rig.members(), Values(rows * rig.members(), std::nan("")));
        rig->multiply(out, -1.5, matrix, transposed, rig.random(3, inner, rig.members()), add);
        return out;
      });
    }
  }
}

TEST_P(Conformance, SolveTridiagonalCarriesAlongTheWholeColumn) {
  expect_as_reference(provider(), [](const Rig& rig, Index rows) {
    Values feedback = seeded(1, rows, 0, 0.9, 1);
    feedback[0] = 0;
    const Array v = rig.random(2, rows, rig.members());
    rig->solve_tridiagonal(v, rig.array(rows, 1, feedback), rig.random(3, rows, 1, 0.5, 2));
    return v;
  });
}

TEST_P(Conformance, SolveTridiagonalJoinsThePiecesOfALongColumn) {
  constexpr Index kRows = 20'011;
  const auto solved = [](const kernels::Provider& provider) {
    const Rig rig(provider, {.replications = 2});
    Values feedback = seeded(1, kRows, 0, 0.9995, 1);
    feedback[0] = 0;
    const Array v = rig.random(2, kRows, 2);
    rig->solve_tridiagonal(v, rig.array(kRows, 1, feedback), rig.random(3, kRows, 1, 0.5, 2));
    return rig.read(v);
  };
  EXPECT_TRUE(agree(solved(provider()), solved(provider_named("reference")), 1e-12));  // sums of 4,000 terms
}

TEST_P(Conformance, PhasesActInTheOrderInWhichTheyWereAskedFor) {
  for (const auto& [rows, variants] : {std::pair<Index, Index>{3, 1}, {101, 2}, {1031, 1}, {9001, 1}}) {
    const kernels::Batch batch{.replications = 2, .variants = variants};
    EXPECT_TRUE(agree(after_random_phases(provider(), batch, rows, rows),
                      after_random_phases(provider_named("reference"), batch, rows, rows), 1e-12))
        << rows;
  }
}

TEST_P(Conformance, ProxAndValueOfEachPenalty) {
  for (const PenaltyKind kind : {PenaltyKind::elastic_net, PenaltyKind::box, PenaltyKind::group_l1}) {
    SCOPED_TRACE(static_cast<int>(kind));
    expect_as_reference(provider(), [&](const Rig& rig, Index rows) {
      const Array v = rig.random(3, rows, rig.members(), -2, 2);
      const Index step_rows = kind == PenaltyKind::group_l1 ? 1 : rows;
      rig->prox(v, seeded_penalty(rig, kind, rows), rig.random(4, step_rows, 1, 0.5, 1));
      return v;
    });
    expect_as_reference(provider(), [&](const Rig& rig, Index rows) {
      const Array totals = rig.random(4, 1, rig.members());
      rig->add_penalty(totals, seeded_penalty(rig, kind, rows), rig.random(3, rows, rig.members()));
      return totals;
    });
  }
}

TEST_P(Conformance, AddsWeightedLosses) {
  for (const kernels::LossKind kind : kernels::kEveryLoss) {
    expect_as_reference(provider(), [&](const Rig& rig, Index rows) {
      const Array totals = rig.random(4, 1, rig.members());
      const Array margins = rig.random(1, rows, rig.members());
      rig->combine(margins, std::array{Term{3, margins}});  // which a back end may hold back
      rig->add_losses(totals, {kind, 0.5}, margins, rig.random(2, rows, 1), rig.random(3, rows, 1, 0, 1));
      return totals;
    });
  }
}

TEST_P(Conformance, ProjectsOnASimplexAndAKnapsack) {
  for (const double least : {0.25, -HUGE_VAL}) {
    expect_as_reference(provider(), [&](const Rig& rig, Index rows) {
      const Array v = rig.random(3, rows, rig.members(), -2, 2);
      const Penalty box{.kind = PenaltyKind::box,
                        .lower = rig.random(1, rows, 1, -1, 0),
                        .upper = rig.random(2, 1, rig.batch().variants, 0.5, 1),
                        .sums = rig.array(2, 1, {least, 0.25})};
      rig->prox(v, box, rig.array(1, 1, {1}));
      return v;
    });
  }
}

TEST_P(Conformance, AddDotBroadcasts) {
  expect_as_reference(provider(), [](const Rig& rig, Index rows) {
    const Array totals = rig.random(1, 1, rig.members());
    const Array a = rig.random(2, rows, rig.members());
    rig->add_dot(totals, 2, a, a);
    rig->add_dot(totals, -1, a, rig.random(3, rows, rig.batch().variants));
    rig->add_dot(totals, 0.5, rig.random(4, rows, 1), a);
    return totals;
  });
}

TEST_P(Conformance, AMembersSumDoesNotDependOnItsBatch) {
  const auto last_sum = [&](std::uint64_t first, Index replications, Index rows) {
    const Rig rig(provider(),
                  {.first_replication = first, .replications = replications, .study_replications = 33});
    const Array totals = rig->allocate(1, replications);
    rig->add_dot(totals, 1, rig.per_member(1, rows), rig.per_member(2, rows));
    return Values{rig.read(totals).back()};
  };
  for (const Index rows : {31, 1025})
    EXPECT_TRUE(identical(last_sum(32, 1, rows), last_sum(0, 33, rows))) << rows;
}

TEST_P(Conformance, MomentsAreExactAndSetDivergedValuesAside) {
  for (const Index replications : {4, 33, 10007}) {
    const kernels::Batch batch{
        .replications = replications, .variants = 3, .study_replications = replications};
    // A plain sum of these loses eight digits of their spread.
    Values values = seeded(1, batch.members(), 0, 1e8, 1e8 + 1);
    values[replications] = std::nan("");
    values[replications + 1] = -std::numeric_limits<double>::infinity();
    values[replications + 2] = 2e9;
    const auto moments_on = [&](const kernels::Provider& where) {
      const Rig rig(where, batch);
      return rig.moments(rig.array(1, batch.members(), values), 1e9);
    };
    const auto actual = moments_on(provider());
    const auto expected = moments_on(provider_named("reference"));
    ASSERT_EQ(actual.size(), 3U);
    for (std::size_t v = 0; v < actual.size(); ++v) {
      EXPECT_EQ(actual[v].count, replications);
      EXPECT_EQ(actual[v].beyond, v == 1 ? 3 : 0);
      EXPECT_EQ(actual[v].sum.high, expected[v].sum.high);
      EXPECT_EQ(actual[v].squares.high, expected[v].squares.high);
      EXPECT_NEAR(actual[v].squares.low, expected[v].squares.low, 1e-27 * expected[v].squares.high);
      EXPECT_EQ(actual[v].least, expected[v].least);
      EXPECT_EQ(actual[v].greatest, expected[v].greatest);
    }
  }
}

}  // namespace
}  // namespace siadmm::test
