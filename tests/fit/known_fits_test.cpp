// Public data with known answers. The files are not part of the project, so these skip without them.
#include "siadmm/fit.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/tables.hpp"

namespace siadmm::test {
namespace {

class KnownFits : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!std::filesystem::exists(data_)) GTEST_SKIP() << "no " << data_;
  }

  Table read(const char* name, const std::string& target = "", std::vector<std::string> drop = {}) const {
    TableOptions options;
    options.target = target;
    options.drop = std::move(drop);
    return read_table(data_ / name, options);
  }

  /// Coefficients to 1e-4 of the largest, and zeros exactly.
  static Fit expect_fit(const Table& table, const FitOptions& options, const std::vector<double>& known) {
    const FitResult result = siadmm::fit(table, options);
    const Fit& fit = result.path[0];
    EXPECT_EQ(result.status, Status::ok);
    const double largest = std::abs(std::ranges::max(known, {}, [](double v) { return std::abs(v); }));
    for (std::size_t j = 0; j < known.size(); ++j)
      EXPECT_NEAR(fit.coefficients.at(j), known[j], known[j] == 0 ? 0 : 1e-4 * largest);
    return fit;
  }

 private:
  std::filesystem::path data_ = SIADMM_SHARED_DIR "/data";
};

// Cortez, Cerdeira, Almeida, Matos and Reis (2009).
TEST_F(KnownFits, WineQuality) {
  const Fit fit = expect_fit(read("winequality-red.csv", "Quality"), {.alphas = {0.01}, .standardize = true},
                             {0, -1.02588, 0, 0.0002486231, -1.652276, 0.002000606, -0.002524448, 0,
                              -0.3658704, 0.8078241, 0.2846451});
  EXPECT_NEAR(fit.intercept, 4.119855, 1e-5);
}

// Longley (1967), which is very collinear.
TEST_F(KnownFits, Longley) {
  const Table table = read("longley.csv", "TOTEMP", {"Obs"});
  EXPECT_NEAR(
      expect_fit(table, {.alphas = {50}, .standardize = true}, {0, 0.03707184, -0.4507002, -0.08915347, 0, 0})
          .intercept,
      52615.93, 0.01);
  for (const bool standardize : {true, false}) {
    EXPECT_EQ(siadmm::fit(table, {.alphas = {0.5, 0}, .standardize = standardize}).status, Status::ok);
  }
}

// glmnet's fits, from the tests of statsmodels.
TEST_F(KnownFits, Glmnet) {
  const Table all = read("statsmodels_lasso_data.csv");
  const Eigen::MatrixXd cells =
      Eigen::MatrixXd::Map(all.values.data(), 6, static_cast<Eigen::Index>(all.rows)).transpose();
  std::istringstream lines(read_text(SIADMM_SHARED_DIR "/data/statsmodels_glmnet_lasso_coefs.csv"));
  std::string line;
  int fits = 0;
  for (std::getline(lines, line); std::getline(lines, line); ++fits) {
    std::ranges::replace(line, ',', ' ');
    std::istringstream fields(line);
    const std::vector<double> row{std::istream_iterator<double>(fields), {}};
    Eigen::MatrixXd own = cells.topLeftCorner(std::lround(row[0]), std::lround(row[1]) + 1);
    for (auto column : own.colwise())
      column = (column.array() - column.mean()).matrix().normalized() * std::sqrt(row[0] - 1);
    expect_fit(make_table(own.rightCols(own.cols() - 1), own.col(0)),
               {.alphas = {row[2]}, .intercept = false}, {row.begin() + 3, row.end()});
  }
  EXPECT_EQ(fits, 27);
}

// Chang and Lin's LIBSVM sample.
TEST_F(KnownFits, HeartScale) {
  const FitResult result = siadmm::fit(read("heart_scale"), {.alphas = {0.01}});
  EXPECT_EQ(result.status, Status::ok);
  EXPECT_EQ(result.rows, 270);
  EXPECT_EQ(result.features.size(), 13);
}

}  // namespace
}  // namespace siadmm::test
