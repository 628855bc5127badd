// Advice must be possible to follow. Program::siadmm checks the flags of every message; these tests draw out
// the messages that several commands share.
#include "tests/cli/process.hpp"

namespace siadmm::test {
namespace {

TEST_F(Program, EachReaderOfAFileAdvisesOnlyWhatItsCommandCanDo) {
  folder_.write("table.csv", "a,b,y\n1,2,3\n2,1,5\n4,4,4\n");
  ASSERT_EQ(siadmm("fit table.csv --target y --alpha 0.1 --out fit").code, 0);
  folder_.write("matrix.toml",
                "[f]\ncovariance = 1\nnoise_variance = 1\ntruth = [1, 2, 3]\n[g]\npenalty = 'l1'\nweight = "
                "1\n[constraint]\nA = "
                "'bad.csv'\n");
  for (const char* text :
       {"a,b,y\n1,word,3\n", "a,b,y\n1,,3\n", "a,b,y\n1,2,3\n1,2\n", "a,b,y\n1,2\n1,2\n",
        "0,1,2\n0.5,1.5,oops\n", "a;b;y\n1,234;2,000;3\n", "1 0:1 1:2\n1 x\n", "a;b;y\n1.5;2,5;3\n"}) {
    folder_.write("bad.csv", text);
    for (const char* command :
         {"run lasso --n 3 --start bad.csv", "sweep lasso --n 3 --start bad.csv",
          "compare lasso --n 3 --start bad.csv", "fit bad.csv --target y", "predict fit/fit.json bad.csv"})
      EXPECT_THAT(siadmm(command).code, ::testing::AnyOf(0, 2)) << command << text;
    const Outcome of_matrix = siadmm("run matrix.toml");
    EXPECT_EQ(of_matrix.code, 2);
    EXPECT_THAT(of_matrix.err, ::testing::Not(::testing::HasSubstr("drop")));
  }
}

TEST_F(Program, TheAdviceOnAStartFromPandasCanBeFollowed) {
  for (const char* text : {"0,1,2\n0.5,1.25,-2.0\n", "0\n0.5\n1.25\n-2.0\n"}) {
    folder_.write("start.csv", text);
    const std::string command = "run lasso --n 3 --samples 3000 --json --start start.csv";
    expect_failure(siadmm(command), 2, "--start-header yes");
    EXPECT_EQ(siadmm(command + " --start-header yes").json()["settings"]["start"],
              nlohmann::json({0.5, 1.25, -2.0}));
  }
}

TEST_F(Program, ABuiltInProblemsFaultsAreNamedByItsFlags) {
  for (const std::string command : {"run", "sweep", "compare"}) {
    expect_failure(siadmm(command + " regression --n 3 --noise-df 2"), 2,
                   "error: --noise-df must be above 2");
    expect_failure(siadmm(command + " lasso --n 3 --start 1,2"), 2, "error: --start: has 2 entries");
    EXPECT_THAT(siadmm(command + " lasso --n 3 --samples 50 --start 900").err,
                ::testing::Not(::testing::HasSubstr(" f.")));
  }
  EXPECT_THAT(siadmm("run lasso --n 3 --threshold 2 --samples 3000").err,
              ::testing::HasSubstr("warning: --threshold has no effect"));
}

}  // namespace
}  // namespace siadmm::test
