// A DrawnTable against samples drawn whole from the streams' definition.
#include "tests/conformance/platform.hpp"

namespace siadmm::test {
namespace {

/// Sample i's normals, and then its features with the noise last.
std::pair<std::vector<double>, std::vector<double>> whole_row(const kernels::GaussianSource& source,
                                                              std::uint64_t i) {
  std::vector<double> normals(4 * kernels::counters_per_sample(source.normals()));
  kernels::draw_normals(11, 6, i, std::ssize(normals), normals.data());
  std::vector<double> row;
  row.reserve(source.gaussians());
  for (kernels::Index j = 0; j < source.gaussians(); ++j)
    row.push_back((j > 0 ? source.correlation * row.back() : 0) + source.scale[j] * normals[j]);
  row.push_back(source.noise_scale * normals[source.gaussians()]);
  return {normals, row};
}

// A float32 normal is within 2e-5 of the formula, and a float64 one within 1e-12.
double tolerance_of_normals(bool single_precision, double terms) {
  return (single_precision ? 1e-4 : 1e-11) * std::sqrt(terms);
}

TEST_P(Conformance, ADrawnTableGivesAnyColumnsOfAnyRows) {
  constexpr kernels::Index kRows = 37;
  constexpr std::uint64_t kFirst = (std::uint64_t{1} << 32) / 176 - 20;  // its counters pass 32 bits
  for (const bool single_precision : {true, false}) {
    for (const double correlation : {0.0, -0.5, 0.99}) {
      const kernels::GaussianSource source{std::vector(701, 1.5), correlation, 2};
      const auto backend = provider().open({.seed = 11, .single_precision = single_precision}, {2});
      std::vector<kernels::Index> columns{0, 3, 90};
      for (kernels::Index j = 170; j <= 701; j += j < 690 ? 1 : 11) columns.push_back(j);
      std::vector<double> drawn(40 * columns.size());
      backend->draw_table(source, 6)->read_columns(columns, {kFirst, kRows}, drawn.data(), 40);
      for (kernels::Index i = 0; i < kRows; ++i) {
        const std::vector<double> row = whole_row(source, kFirst + i).second;
        for (std::size_t k = 0; k < columns.size(); ++k)
          ASSERT_NEAR(drawn[40 * k + i], row[columns[k]],
                      tolerance_of_normals(single_precision, 4 / (1 - std::abs(correlation))))
              << columns[k];
      }
    }
  }
}

TEST_P(Conformance, ADrawnTableProjectsEveryVariantInOnePass) {
  const kernels::GaussianSource source{std::vector(850, 1.0), 0.5, 1};
  for (const bool single_precision : {true, false}) {
    for (const auto& [samples, variants, counters] :
         {std::array<kernels::Index, 3>{530, 1, 5}, {9, 3, 203}, {41, 19, 7}}) {
      const auto backend = provider().open({.seed = 11, .single_precision = single_precision}, {2});
      const auto table = backend->draw_table(source, 6);
      std::vector<double> weights(samples * variants);
      for (std::size_t k = 0; k < weights.size(); ++k) weights[k] = std::sin(static_cast<double>(k * k));
      std::vector<double> sums(4 * counters * variants);
      table->weigh(weights.data(), samples, variants);
      table->project(2, counters, sums.data());
      for (kernels::Index i = 0; i < samples; ++i) {
        const std::vector<double> normals = whole_row(source, i).first;
        for (kernels::Index k = 0; k < std::ssize(sums); ++k)
          sums[k] -= normals[8 + k % (4 * counters)] * weights[k / (4 * counters) * samples + i];
      }
      for (const double left : sums)
        ASSERT_NEAR(left, 0, tolerance_of_normals(single_precision, static_cast<double>(samples)));
    }
  }
}

}  // namespace
}  // namespace siadmm::test
