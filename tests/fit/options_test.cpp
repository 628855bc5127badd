// Each option against the answer of scikit-learn or skglm, which known_answers.py prints.
#include "siadmm/predict.hpp"
#include "tests/support/checks.hpp"

namespace siadmm::test {
namespace {

using Numbers = std::vector<double>;

constexpr const char* kSurvey = SIADMM_SOURCE_DIR "/tests/fit/survey.csv";

Table survey(bool weighted) {
  Table table = read_table(kSurvey, {.target = "spend", .categorical = {"region"}, .weights = "weight"});
  if (!weighted) table.weights.clear();
  return table;
}

Table houses() { return read_table(SIADMM_SOURCE_DIR "/examples/houses.csv", {.target = "price"}); }

/// The answers have ten digits, and a gap of 1e-13 leaves about six.
auto is_near(const Numbers& known) { return ::testing::Pointwise(::testing::DoubleNear(1e-6), known); }

/// The intercept, then the coefficients, by both methods.
void expect_answer(const Table& table, FitOptions options, const Numbers& known) {
  options.tol = 1e-13;
  for (const FitMethod method : {FitMethod::descent, FitMethod::admm}) {
    options.method = method;
    const FitResult result = fit(table, options);
    EXPECT_EQ(result.status, Status::ok);
    Numbers found = result.path[0].coefficients;
    found.insert(found.begin(), result.path[0].intercept);
    EXPECT_THAT(found, is_near(known));
  }
}

TEST(FitOptions, Weights) {
  expect_answer(survey(true), {.alphas = {0.05}},
                {-0.5105683936, 0.205339642, 3.77687797, 0, 3.045241058, -4.295566438});
  expect_answer(survey(true), {.alphas = {0.3}, .l1_ratio = 0.5, .standardize = true},
                {1.092584476, 0.1697904882, 3.186885883, 0, 3.237909218, -3.44769307});
}

TEST(FitOptions, Positive) {
  expect_answer(survey(true), {.alphas = {0.05}, .positive = true},
                {-4.603215042, 0.2042417821, 3.740110518, 4.020114027, 7.219175107, 0});
}

TEST(FitOptions, PenaltyWeights) {
  const Numbers known{-1.805456205, 0.1854019134, 3.789720931, 0, 4.389032528, 0};
  expect_answer(survey(false), {.alphas = {0.5}, .penalty_weights = {1, 0, 2, 0.5, 2}}, known);
  expect_answer(
      survey(false),
      {.alphas = {0.5}, .named_penalty_weights = {{"Owner", 0}, {"region", 2}, {"region=north", 0.5}}},
      known);
  EXPECT_THAT(
      [] {
        fit(survey(false), {.named_penalty_weights = {{"spend", 0}}});
      },
      is_refused_with("\"spend\""));

  const FitResult path = fit(survey(false), {.named_penalty_weights = {{"age", 0}}});
  EXPECT_THAT(path.path[0].coefficients, ::testing::ElementsAre(::testing::Gt(0.1), 0, 0, 0, 0));
  EXPECT_LT(std::ranges::count(path.path[1].coefficients, 0.0), 4);
}

TEST(FitOptions, AnInfinitePenaltyWeightLeavesAFeatureOut) {
  for (const FitMethod method : {FitOptions().method, FitMethod::admm}) {
    FitOptions options{.alphas = {0.5}, .penalty_weights = {1, 1e9, 1, 1, 1}};
    options.method = method;
    const FitResult expected = fit(survey(false), options);
    options.penalty_weights[1] = HUGE_VAL;
    const FitResult result = fit(survey(false), options);
    EXPECT_EQ(result.path[0].coefficients[1], 0);
    EXPECT_NEAR(result.path[0].objective, expected.path[0].objective, 1e-7);  // the default gap, and less
    EXPECT_THAT(result.warnings, ::testing::IsEmpty());
  }
}

TEST(FitOptions, OwnFoldsAndGroups) {
  FitOptions options{.alphas = {0.5, 0.05}};
  for (std::uint64_t row = 0; row < 60; ++row) options.fold_of.push_back(row % 3);
  const FitResult own = fit(survey(true), options);
  EXPECT_THAT(own.path[0].fold_errors, is_near({7.379697454, 2.913129101, 2.819346665}));
  EXPECT_THAT(own.path[1].fold_errors, is_near({1.027346905, 0.7624261189, 0.8663333477}));

  Table by_decade = survey(false);
  for (std::size_t row = 0; row < 60; ++row)
    by_decade.groups.push_back(static_cast<std::uint64_t>(by_decade.values[6 * row]) / 10);
  const FitResult grouped = fit(by_decade, {.alphas = {0.5, 0.05}, .folds = 3});
  EXPECT_THAT(grouped.path[0].fold_errors, is_near({2.951863548, 5.599685114, 2.546710779}));
  EXPECT_THAT(grouped.path[1].fold_errors, is_near({0.946845882, 1.063973237, 1.019406322}));
  EXPECT_THAT([&] { fit(by_decade, {.folds = 20}); }, is_refused_with("number of groups"));
}

TEST(FitOptions, AWholeWeightIsARepeatedRow) {
  Table weighted = survey(true);
  Table repeated{.names = weighted.names, .target = weighted.target};
  for (std::size_t row = 0; row < 60; ++row) {
    weighted.groups.push_back(row);
    const std::span cells = std::span(weighted.values).subspan(6 * row, 6);
    for (int copy = 0; copy < weighted.weights[row]; ++copy, ++repeated.rows) {
      repeated.values.insert(repeated.values.end(), cells.begin(), cells.end());
      repeated.groups.push_back(row);
    }
  }
  FitOptions options{.alphas = {0.5, 0.05}, .standardize = true, .folds = 4, .resamples = 10};
  const FitResult once = fit(weighted, options);
  const FitResult again = fit(repeated, options);
  EXPECT_THAT(once.path[1].coefficients, is_near(again.path[1].coefficients));
  EXPECT_THAT(once.path[1].fold_errors, is_near(again.path[1].fold_errors));
  EXPECT_NEAR(once.bootstrap[1].low, again.bootstrap[1].low, 1e-9);
  EXPECT_THAT(once.warnings, mentions("--resample rows"));

  options.resample = Resample::rows;
  const double of_rows = fit(weighted, options).bootstrap[1].low;
  for (double& weight : weighted.weights) weight *= 0.37;
  options.resample = Resample::automatic;
  EXPECT_NEAR(fit(weighted, options).bootstrap[1].low, of_rows, 1e-9);
}

TEST(FitOptions, TheDefaultGridReachesTheMinimum) {
  for (const double l1_ratio : {0.0, 0.01, 1.0}) {
    const FitResult result = fit(houses(), {.l1_ratio = l1_ratio, .folds = 5});
    FitOptions dense{.path_length = 200, .l1_ratio = l1_ratio, .folds = 5, .alpha_min_ratio = 1e-12};
    const FitResult searched = fit(houses(), dense);
    EXPECT_NEAR(result.path[result.chosen].cv_error->mean / searched.path[searched.chosen].cv_error->mean, 1,
                1e-3)
        << l1_ratio;
  }
  EXPECT_NEAR(fit(houses(), {.l1_ratio = 0, .folds = 5, .extend_grid = false}).path.back().alpha, 2544, 1);
}

TEST(FitOptions, AGridThatNeverReachesAFeatureSaysSo) {
  Table table = houses();
  const std::size_t width = table.names.size();
  for (std::size_t row = 0; row < table.rows; ++row)
    table.values[row * width + width - 2] *= 1e9;  // the door number
  EXPECT_THAT(fit(table, {.folds = 5}).warnings, mentions("--standardize"));
  EXPECT_THAT(fit(table, {.standardize = true, .folds = 5}).warnings, ::testing::IsEmpty());
}

TEST(Predict, MatchesColumnsAndLevelsByName) {
  const SavedFit saved = saved_fit(fit(survey(true), {.alphas = {0.05}}));
  EXPECT_NEAR(predict(saved, survey(true))[0], 9.567640107, 1e-8);
  const Scratch folder;
  const auto predictions = [&](const char* text, const TableOptions& options = {}) {
    return predict_file(saved, folder.write("new.csv", text), options).values;
  };
  EXPECT_THAT(predictions("region,note,owner,age\nwest,a b,no,70\nwest,,yes,57\n"),
              is_near({9.567640107, 10.675102731}));
  EXPECT_THAT(predictions("age,owner,region\n1,no,\n70,no,west\n", {.missing = "drop-rows"}),
              ::testing::ElementsAre(::testing::IsNan(), ::testing::DoubleNear(9.567640107, 1e-8)));
  EXPECT_THAT([&] { predictions("age,region\n1,west\n"); }, is_refused_with("needs the column \"owner\""));
  EXPECT_THAT([&] { predictions("age,owner,region\n1,no,west\n1,no,south\n"); },
              is_refused_with("row 2, column \"region\": the fit has not seen the level \"south\""));
  EXPECT_THAT([&] { predictions("age,owner,region,age\n1,no,west,2\n"); },
              is_refused_with("both called \"age\""));
}

TEST(Predict, ReadsFilesWithoutNames) {
  const Scratch folder;
  const auto predictions = [&](const std::vector<std::string>& features, const char* text) {
    return predict_file({"y", features, {1, 10}, 0.5}, folder.write("new", text)).values;
  };
  EXPECT_EQ(predictions({"feature1", "feature7"}, "0 1:2\n0 1:1 3:9\n"), (Numbers{2.5, 1.5}));
  EXPECT_EQ(predictions({"feature1", "feature7"}, "7:2 9:1\n"), Numbers{20.5});
  EXPECT_EQ(predictions({"column2", "column3"}, "9,5,7\n"), Numbers{75.5});
  EXPECT_EQ(predictions({"column2", "column3"}, "5,7\n"), Numbers{75.5});
  EXPECT_EQ(predictions({"x", "x.3"}, "y,x,x\n9,5,7\n"), Numbers{75.5});
}

TEST(Predict, ReadsTheFitOfTheFirstRelease) {
  std::istringstream runs(read_text(SIADMM_SOURCE_DIR "/tests/release/1.0.0/runs.jsonl"));
  std::string run;
  while (std::getline(runs, run) && run.find("\"fit ") == std::string::npos) continue;
  const std::size_t output = run.find("{\"format\"");
  const Scratch folder;
  const SavedFit saved = read_fit(folder.write("fit.json", run.substr(output, run.size() - output - 1)));
  const SavedFit now = saved_fit(fit(houses(), {.alphas = {2}, .standardize = true}));
  EXPECT_EQ(saved.features, now.features);
  EXPECT_THAT(predict(saved, houses()), is_near(predict(now, houses())));
  for (const char* broken :
       {"", "[1]", R"({"intercept": 1})", R"({"coefficients": {"a": null}, "intercept": 1})"})
    EXPECT_THAT([&] { read_fit(folder.write("fit.json", broken)); }, is_refused_with("fit.json"));
}

}  // namespace
}  // namespace siadmm::test
