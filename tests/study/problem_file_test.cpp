#include "siadmm/problem_file.hpp"

#include <fmt/core.h>

#include "siadmm/solve.hpp"
#include "siadmm/table.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/problems.hpp"

namespace siadmm::test {
namespace {

Result solve_file(const std::filesystem::path& path, std::optional<std::uint64_t> samples = {}) {
  ProblemFile file = read_problem_file(path);
  file.settings.samples = samples;
  file.settings.reps = samples ? 4 : 1;
  return solve(file.problem, file.settings);
}

constexpr const char* kGaussianF =
    "[f]\nloss = \"squared\"\ncovariance = 1\ntruth = [1, 2]\nnoise_variance = 1\n";
constexpr const char* kL1G = "[g]\npenalty = \"l1\"\nweight = 0.1\n";

TEST(ProblemFile, TheExamplesRunWithoutWarnings) {
  const std::filesystem::path examples = SIADMM_SOURCE_DIR "/examples";
  for (const Result& result :
       {solve_file(examples / "group_lasso.toml", 50'000), solve_file(examples / "two_agents.toml", 50'000),
        solve_file(examples / "fused_lasso.toml"), solve_file(examples / "trend_filter.toml")}) {
    EXPECT_EQ(result.status, Status::ok);
    EXPECT_THAT(result.warnings, ::testing::IsEmpty());
    EXPECT_LT(mean_error(result), 1e-3 * result.trajectory[0].error.mean);
  }
}

TEST(ProblemFile, FilesAndInlineArraysAreTheSameProblem) {
  const Scratch folder;
  folder.write("sigma.csv", "2;0,5\r\n0,5;1\r\n");
  folder.write("a.csv", "1,2\n0,1\n3,1\n");
  folder.write("truth.csv", "1\n-2\n");
  const auto text = [](const char* sigma, const char* truth, const char* a) {
    return fmt::format("[f]\ncovariance = {}\ntruth = {}\nnoise_variance = 1\n{}[constraint]\nA = {}\n",
                       sigma, truth, kL1G, a);
  };
  const Result from_files =
      solve_file(folder.write("files.toml", text("'sigma.csv'", "'truth.csv'", "'a.csv'")), 1000);
  const Result inline_arrays = solve_file(
      folder.write("inline.toml", text("[[2, 0.5], [0.5, 1]]", "[1, -2]", "[[1, 2], [0, 1], [3, 1]]")), 1000);
  EXPECT_EQ(from_files.y.cols, 3);
  EXPECT_EQ(from_files.errors, inline_arrays.errors);
}

TEST(ProblemFile, ANumberStandsForAVectorOfWhateverSizeIsNeeded) {
  const Scratch folder;
  const std::string block = "covariance = 2\ntruth = 1\nnoise_variance = 1\n";
  const Result result = solve_file(folder.write("p.toml", "[f]\n" + block + "[g]\n" + block +
                                                              "[constraint]\nA = [[1, 0, 0], [0, 1, 0]]\n"),
                                   10);
  EXPECT_THAT(result.x_solution, ::testing::ElementsAre(1, 1, 1));
  EXPECT_THAT(result.y_solution, ::testing::ElementsAre(1, 1));
}

TEST(ProblemFile, ANumberInQuotesIsANumberUnlessAFileHasThatName) {
  const Scratch folder;
  folder.write("7", "3\n4\n");
  const Problem problem =
      read_problem_file(
          folder.write("p.toml",
                       "[f]\ncovariance = '2'\ntruth = '7'\nnoise_variance = 0\n[g]\npenalty = 'box'\n"
                       "lower = ' 0.5'\nupper = 'inf'\n[constraint]\nA = '3'\nb = '-1e-1'\n"))
          .problem;
  EXPECT_THAT(std::get<GaussianLoss>(problem.f).truth, ::testing::ElementsAre(3, 4));
  EXPECT_THAT(std::get<Box>(problem.g).lower, ::testing::ElementsAre(0.5));
  EXPECT_THAT(std::get<Box>(problem.g).upper, ::testing::ElementsAre(HUGE_VAL));
  EXPECT_THAT(problem.b, ::testing::ElementsAre(-0.1));
  EXPECT_EQ(problem.A.form, Matrix(3).form);
}

TEST(ProblemFile, DeepNestingIsRefusedAndDoesNotOverflowTheStack) {
  const Scratch folder;
  const auto refuses = [&](const std::string& text, const char* cause) {
    EXPECT_THAT([&] { read_problem_file(folder.write("p.toml", text)); }, is_refused_with(cause));
  };
  const auto repeated = [](const std::string& part, int times) {
    std::string text;
    while (times-- > 0) text += part;
    return text;
  };
  for (const char* part : {"a.", "a . ", "'a'.", "\"=\"."}) {
    refuses("[f]\n" + repeated(part, 100'000) + "a = 1", "p.toml:2: a key may have at most 16");
    refuses("[" + repeated(part, 100'000) + "a]", "p.toml:1: a key may have at most 16");
  }
  refuses("a = " + repeated("[", 100'000), "not valid TOML");
  refuses(repeated(repeated("a.", 15) + "a = {", 100'000), "not valid TOML");
  refuses("[f]\ntruth = [" + repeated("0.5 ", 40) + "]", "not valid TOML");
}

TEST(ProblemFile, MistakesAreRefusedWithTheFileTheLineAndTheCause) {
  const Scratch folder;
  const std::string sound = std::string(kGaussianF) + kL1G;
  folder.write("vast.mtx", "%%MatrixMarket matrix coordinate real general\n4000000000000 2 1\n1 1 1\n");
  const auto with_covariance = [](const char* value) {
    return fmt::format("[f]\ntruth = [1, 2]\ncovariance = {}\nnoise_variance = 1\n{}", value, kL1G);
  };
  for (const auto& [text, message] : std::vector<std::pair<std::string, std::string>>{
           {sound + "wieght = 2\n", "p.toml:9: g.wieght is an unknown key"},
           {sound + "[constraints]\n", "p.toml:9: constraints is unknown"},
           {sound + "[constraint]\nA = [[1, 2, 3]]\n", "p.toml:10: constraint.A has 3 columns, but x has 2"},
           {sound + "[constraint]\nA = [[1, 2], [3]]\n", "p.toml:10: constraint.A is ragged"},
           {sound + "[constraint]\nb = [1, 2, 3]\n", "p.toml:10: constraint.b has 3 entries, but needs 2"},
           {sound + "[solver]\nrho = -1\n", "p.toml:10: solver.rho must be positive"},
           {sound + "[solver]\nP = [1, 2, 3]\n", "p.toml:10: solver.P is 3 x 3, but must be 2 x 2"},
           {sound + "= 1\n", "p.toml:9: not valid TOML"},
           {sound + "Weight = 2\n", "g.weight is given twice"},
           {sound + "[solver]\nrho = 0,5\n", "rho = 0,5"},
           {sound + "[solver]\nrho = '1,500'\n", "1,500"},
           {sound + "[constraint]\nA = { differences = 1.5 }\n", "differences = 1.5"},
           {sound + "[constraint]\nA = { differences = 2 }\n", "p.toml:10: constraint.A cannot be made"},
           {sound + "[constraint]\nA = 'vast.mtx'\n", "past the limit"},
           {std::string(kGaussianF) + "[g]\npenalty = 'l2'\n", "l2"},
           {kGaussianF, "p.toml: has no [g] table"},
           {with_covariance("[[1, 2], [2, 1]]"), "p.toml:3: f.covariance is not positive definite"},
           {with_covariance("[[1, 0.5], [0, 1]]"), "p.toml:3: f.covariance is not symmetric"},
           {with_covariance("nan"), "p.toml:3: f.covariance holds nan"},
           {with_covariance("'absent.csv'"), "p.toml:3: f.covariance cannot be read"}}) {
    const std::filesystem::path path = folder.write("p.toml", text);
    EXPECT_THAT([&] { solve_file(path, 10); }, is_refused_with(message));
  }
}

TEST(ProblemFile, AsPeopleSaveItIsTheCleanOne) {
  const Scratch folder;
  const std::string clean =
      "[f]\nloss = \"squared\"\ncovariance = 1\ntruth = [0.5, -2]\nnoise_variance = 1\n"
      "[g]\npenalty = \"elastic-net\"\nweight = 1\nl1_ratio = 0.5\n";
  const auto with = [&](const std::string& from, const std::string& to) {
    return std::string(clean).replace(clean.find(from), from.size(), to);
  };
  std::string little = "\xFF\xFE";
  std::string big;
  for (const char c : with("\n", "\r\n")) {
    little += {c, '\0'};
    big += {'\0', c};
  }
  const std::uint64_t checksum = read_problem_file(folder.write("p.toml", clean)).checksum;
  for (const std::string& text :
       {little, big, "\xEF\xBB\xBF" + clean, "# d\xE9j\xE0 vu\n" + clean,
        with(" = 1",
             "\u00A0=\u00A0"
             "1"),
        with(" = 1", "\xA0= 1"), with("squared", "Squared\u00A0"), with("\"squared\"", "\u201Csquared\u201D"),
        with("elastic-net", "ElasticNet"),
        with("-2",
             "\u2212"
             "2."),
        with("0.5", ".5"), with("[g]", "[G]"), with("noise_variance", "Noise-Variance"),
        with("weight = 1", "weight = '1'")})
    EXPECT_EQ(read_problem_file(folder.write("p.toml", text)).checksum, checksum) << text;
}

TEST(ProblemFile, ASparseMatrixStaysSparseAndHasTheChecksumOfTheDenseOne) {
  const Scratch folder;
  folder.write("d.mtx",
               "%%MatrixMarket matrix coordinate real general\n2 3 4\n1 1 -1\n1 2 1\n2 2 -1\n2 3 1\n");
  const auto with_a = [&](const char* a) {
    return read_problem_file(folder.write(
        "p.toml",
        fmt::format("[f]\ncovariance = 1\ntruth = [1, 2, 4]\nnoise_variance = 0\n{}[constraint]\nA = {}\n",
                    kL1G, a)));
  };
  for (const char* a : {"'d.mtx'", "{ differences = 1 }"}) {
    EXPECT_EQ(with_a(a).problem.A.form, Matrix::Form::sparse);
    EXPECT_EQ(with_a(a).checksum, with_a("[[-1, 1, 0], [0, -1, 1]]").checksum);
  }
}

// The answers are from cvxpy with Clarabel, and SciPy's nnls, to nine digits.
TEST(ProblemFile, UntidyCasesHaveTheirKnownAnswers) {
  const std::filesystem::path cases = SIADMM_SOURCE_DIR "/tests/study/cases";
  for (const auto& [name, objective] : {std::pair{"mixed_units.toml", 2.802896834834711},
                                        {"wide_fused.toml", 2.441118421388256},
                                        {"signal_1.toml", 134.04211073496603},
                                        {"signal_2.toml", 103.66828185962363}}) {
    const Result result = solve_file(cases / name);
    EXPECT_EQ(result.status, Status::ok) << name;
    EXPECT_NEAR(result.objective.value_or(NAN), objective, 1e-7 * objective) << name;
    EXPECT_EQ(result.unique, true) << name;
  }
  for (const auto& [name, x] : std::vector<std::pair<std::string, std::vector<double>>>{
           {"scaled_rows.toml", {-0.383871664, -0.506320917, 0.922855283, 0.510813646}},
           {"singular_covariance.toml", {0.848955269, 0.848955269, 0.760639662, -0.564365995}},
           {"redundant_rows.toml", {0.35, 0}}}) {
    const Result result = solve_file(cases / name, 400'000);
    EXPECT_THAT(result.x_solution, ::testing::Pointwise(::testing::DoubleNear(1e-7), x)) << name;
    // A coordinate's noise is about 0.002.
    EXPECT_LT(farthest_from(result.x, Eigen::VectorXd::Map(x.data(), std::ssize(x))), 0.015) << name;
    EXPECT_THAT(result.warnings, ::testing::Not(mentions("arrived"))) << name;
    if (name == "redundant_rows.toml") {
      EXPECT_THAT(result.warnings, mentions("dropped row 3"));
    }
  }
}

// The fits are glmgen's, from Lasso.jl's tests.
TEST(ProblemFile, FusedLassoOfLakeHuronIsTheKnownOne) {
  const std::filesystem::path data = SIADMM_SHARED_DIR "/data/lakehuron";
  if (!std::filesystem::exists(data)) GTEST_SKIP() << "no " << data;
  TableOptions options;
  options.drop = {"time"};
  const std::vector<double> levels = read_table(data / "LakeHuron.csv", options).values;
  const std::size_t n = levels.size();
  std::string rows;
  std::string differences;
  for (std::size_t r = 0; r < n; ++r) {
    rows += fmt::format("{} {}:1\n", levels[r], r + 1);
    for (std::size_t c = 0; r + 1 < n && c < n; ++c)
      differences += fmt::format("{}{}", c == r ? -1 : c == r + 1 ? 1 : 0, c + 1 < n ? ',' : '\n');
  }
  const Scratch folder;
  folder.write("rows.svm", rows);
  folder.write("d.csv", differences);
  for (const auto& [lambda, objective] : {std::pair{0.1, 5.034596}, {1.0, 27.780721}, {10.0, 65.841021}}) {
    const double half_rows = static_cast<double>(n) / 2;  // from RSS/rows to RSS/2
    const Result result = solve_file(folder.write(
        "p.toml",
        fmt::format("[f]\ndata = 'rows.svm'\n[g]\npenalty = 'l1'\nweight = {}\n[constraint]\nA = 'd.csv'\n",
                    lambda / half_rows)));
    const auto x = Eigen::VectorXd::Map(result.x.values.data(), std::ssize(levels));
    const double reached = (x - Eigen::VectorXd::Map(levels.data(), x.size())).squaredNorm() / 2 +
                           lambda * (x.tail(x.size() - 1) - x.head(x.size() - 1)).lpNorm<1>();
    EXPECT_EQ(result.status, Status::ok);
    EXPECT_NEAR(reached, objective, 1e-6);
    const std::vector<double> known =
        read_table(data / fmt::format("LakeHuron_lambda_{}.csv", lambda)).values;
    EXPECT_THAT(result.x.values, ::testing::Pointwise(::testing::DoubleNear(1e-6), known));
  }
}

}  // namespace
}  // namespace siadmm::test
