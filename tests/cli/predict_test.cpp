#include "tests/cli/process.hpp"

namespace siadmm::test {
namespace {

TEST_F(Program, PredictAppliesAFitWhoseLevelsStayText) {
  folder_.write("t.csv", "y,x,=k\n1,1,<i>\n4,2,@b\n5,3,<i>\n9,4,@b\n9,5,<i>\n13,6,@b\n");
  ASSERT_EQ(
      siadmm("fit t.csv --target y --categorical =k --penalty-weights x=0,=k=@b=2 --cv 3 --out fit").code, 0);
  EXPECT_THAT(text_of("fit/coefficients.csv"), ::testing::HasSubstr("\n'=k=<i>,"));
  for (const char* name : {"fit/path.svg", "fit/cv.svg", "fit/report.html"}) {
    EXPECT_THAT(text_of(name),
                ::testing::AllOf(::testing::HasSubstr("chosen"), ::testing::HasSubstr("one standard error:"),
                                 ::testing::Not(::testing::HasSubstr("<i>"))));
  }

  folder_.write("new.csv", "=k,x\n<i>,10\n");
  const nlohmann::json fit = nlohmann::json::parse(text_of("fit/fit.json"));
  const std::string csv = siadmm("predict fit/fit.json new.csv").out;
  ASSERT_TRUE(csv.starts_with("prediction\n"));
  EXPECT_NEAR(std::stod(csv.substr(11)),
              fit["intercept"].get<double>() + 10 * fit["coefficients"]["x"].get<double>() +
                  fit["coefficients"]["=k=<i>"].get<double>(),
              1e-12);
  EXPECT_EQ(siadmm("predict fit/fit.json new.csv --out p.csv").code, 0);
  EXPECT_EQ(text_of("p.csv"), csv);
  expect_failure(siadmm("predict fit/fit.json new.csv --out p.csv"), 2, "--force");
  expect_failure(siadmm("predict fit/fit.json new.csv --out new.csv --force"), 2, "one of the inputs");
  expect_failure(siadmm("predict new.csv fit/fit.json"), 2, "not a JSON object");
}

}  // namespace
}  // namespace siadmm::test
