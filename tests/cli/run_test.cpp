#include "siadmm/table.hpp"
#include "tests/cli/process.hpp"

namespace siadmm::test {
namespace {

using ::testing::HasSubstr;

TEST_F(Program, RunWritesItsResultsAndFiles) {
  const Outcome outcome = siadmm("run lasso --n 10 --samples 1e4 --reps 3 --json --out out");
  ASSERT_EQ(outcome.code, 0) << outcome.err;
  const nlohmann::json json = outcome.json();
  for (const char* key : {"backend", "settings", "constants", "outer", "setup_seconds", "solve_seconds"})
    EXPECT_TRUE(json.contains(key)) << key;
  EXPECT_EQ(json["format"], 1);
  EXPECT_EQ(json["status"], "ok");
  EXPECT_EQ(json["samples"], 10'000);
  const std::vector<double> errors = json["errors"];
  EXPECT_DOUBLE_EQ(json["error"]["mean"], (errors[0] + errors[1] + errors[2]) / 3);
  EXPECT_EQ(text_of("out/result.json"), outcome.out);
  EXPECT_THAT(text_of("out/convergence.svg"), HasSubstr("<polygon"));
  EXPECT_EQ(std::ranges::count(text_of("out/trajectory.csv"), '\n'), json["outer"].get<int>() + 2);

  const Table x = read_table(folder_ / "out/x.npy");
  ASSERT_EQ(x.values.size(), 30);
  const std::array<double, 10> solution{0, 1.324869989659637, 0, 0, 0, 0, 0, 0, 0, 0.95};
  double error = 0;
  for (int i = 0; i < 10; ++i) error += std::pow(x.values[10 + i] - solution[i], 2);
  EXPECT_NEAR(error, errors[1], 1e-12);
}

TEST_F(Program, TheSettingsInAResultRepeatTheRun) {
  const nlohmann::json first =
      siadmm("run lasso --n 12 --l1 0.3 --outer 7 --reps 2 --seed 9 --instance-seed 4 --json").json();
  std::string arguments =
      "run lasso --json --no-floor --preset paper";  // so that nothing rests on the preset
  for (const auto& item : first["settings"].items()) {
    std::string flag = item.key();
    if (item.value().is_null() || item.value().is_boolean() || flag == "problem" || flag == "preset" ||
        flag == "P" || flag == "Q")
      continue;
    std::ranges::replace(flag, '_', '-');
    arguments += " --" + flag + " " + item.value().dump();
  }
  EXPECT_EQ(siadmm(arguments).json()["errors"], first["errors"]);
}

TEST_F(Program, ABlowUpExitsThreeEarlyAndNamesTheCure) {
  const Outcome outcome = siadmm("run lasso --preset paper --n 1000 --outer 10 --reps 4 --json");
  expect_failure(outcome, 3, "--steps shifted");
  const nlohmann::json json = outcome.json();
  EXPECT_EQ(json["status"], "diverged");
  EXPECT_EQ(json["diverged"], 4);
  EXPECT_LT(json["outer"], 5);
  EXPECT_TRUE(json["error"]["mean"].is_null());
}

TEST_F(Program, BadInputIsRefusedBeforeAnyWork) {
  folder_.write("file", "");
  for (const auto& [arguments, message] : std::vector<std::pair<std::string, std::string>>{
           {"run lasso --n 0", "--n 0: must be at least 2"},
           {"run lasso --n -5", "--n -5: must be a whole number"},
           {"run lasso --n 2.5", "--n 2.5: must be a whole number"},
           {"run lasso --n 1e15", "must fit in memory"},
           {"run regression --n 1e7", "must fit in memory"},
           {"run lasso --reps 1e15", "--reps 1000000000000000: the results must fit in memory"},
           {"run lasso --reps 0", "--reps 0"},
           {"run lasso --first-rep 18446744073709551615", "--first-rep 18446744073709551615"},
           {"run lasso --rho 0", "--rho 0: must be positive"},
           {"run lasso --rho nan", "--rho nan: must be a number"},
           {"run lasso --l1 -1", "--l1 -1"},
           {"run lasso --samples 1e30", "--samples 1e30"},
           {"run lasso --samples 1e19", "64-bit counter"},
           {"run lasso --outer 5000", "--outer 5000"},
           {"run lasso --outer 5 --samples 5", "give only one"},
           {"run lasso --method sgd", "--method sgd: must be one of si-admm|"},
           {"run lasso --method dsa", "regression only"},
           {"run lasso --backend gpu", "--backend gpu"},
           {"run lasso --frobnicate", "--frobnicate"},
           {"run lasso --resume", "--out"},
           {"run lasso --out file/out", "--out file/out"},
           {"run ridge", "ridge: must be lasso, regression"},
           {"run absent.toml", "absent.toml"},
           {"sweep lasso --n 10,0 --out out", "--n 0"},
           {"sweep lasso --l1 0:1:5", "--l1 0:1:5"},
           {"sweep regression --l1 1", "--l1 1"},
           {"reproduce", "--out"},
           {"", "subcommand"}}) {
    const Outcome outcome = siadmm(arguments);
    expect_failure(outcome, 2, message);
    EXPECT_EQ(outcome.out, "") << arguments;
  }
  EXPECT_FALSE(std::filesystem::exists(folder_ / "out"));
}

TEST_F(Program, CudaWithoutAGpuExitsFourAndAutoSaysWhatItPicked) {
  const std::string no_gpu = "CUDA_VISIBLE_DEVICES= exec";
  expect_failure(siadmm("run lasso --backend cuda", no_gpu), 4, "cuda back end is not available");
  EXPECT_THAT(siadmm("run lasso --n 5 --outer 2", no_gpu).out, HasSubstr("on cpu ("));
  EXPECT_EQ(siadmm("info --json", no_gpu).json()["auto"], "cpu");
}

TEST_F(Program, HelpAndVersionGoToStandardOutput) {
  EXPECT_THAT(siadmm("--version").out, ::testing::MatchesRegex("siadmm [0-9]+\\.[0-9]+\\.[0-9]+\n"));
  for (const std::string command : {"", "run", "sweep", "compare", "reproduce", "fit", "info"}) {
    const Outcome outcome = siadmm(command + " --help");
    EXPECT_EQ(outcome.code, 0);
    EXPECT_THAT(outcome.out, HasSubstr("Examples:\n  siadmm " + command));
  }
}

TEST_F(Program, AFullStandardOutputIsAFailureButTheFilesAreKept) {
  expect_failure(siadmm("run lasso --n 5 --outer 2 --out out > /dev/full"), 4, "standard output");
  EXPECT_THAT(text_of("out/result.json"), HasSubstr("errors"));
}

TEST_F(Program, CompareAgreesWithinItsToleranceAndFailsOtherwise) {
  const std::string arguments = "compare lasso --n 20 --outer 8 --reps 3,9 --backends reference,cpu --json";
  const Outcome outcome = siadmm(arguments);
  EXPECT_EQ(outcome.code, 0);
  EXPECT_EQ(outcome.json()["trials"].size(), 4);
  const Outcome strict = siadmm(arguments + " --tol 1e-12");
  EXPECT_EQ(strict.code, 3);
  EXPECT_EQ(strict.json()["status"], "disagree");
  const Outcome blown_up = siadmm("compare lasso --n 1000 --preset paper --outer 5 --reps 1 --json");
  EXPECT_EQ(blown_up.code, 3);
  EXPECT_EQ(blown_up.json()["agree"], false);
}

TEST_F(Program, ReproduceWritesBothTablesAndBothFigures) {
  const Outcome outcome = siadmm("reproduce --quick --reps 2 --json --out paper");
  ASSERT_EQ(outcome.code, 0) << outcome.err;
  EXPECT_EQ(outcome.json()["table1"].size(), 24);
  EXPECT_EQ(outcome.json()["table2"][3]["verdict"], "diverged, as in the paper");
  for (const char* name : {"figure1a.svg", "figure1b.svg", "figure1c.svg", "figure2.svg"}) {
    EXPECT_THAT(text_of(std::string("paper/") + name), HasSubstr("<polyline"));
    EXPECT_THAT(text_of("paper/report.html"), HasSubstr(text_of(std::string("paper/") + name)));
  }
  EXPECT_THAT(text_of("paper/table1.csv"), HasSubstr("si-admm,100,20,45,386699,0.001,"));
}

TEST_F(Program, FitGivesOneFitForATableInEveryFormat) {
  folder_.write("t.csv", "y,a,b\n1.5,1,0\n4,2,1\n5.5,3,0\n9,4,2\n");
  folder_.write("t.tsv",
                "\xEF\xBB\xBFMy table\r\n\r\ny\ta\tb\r\n1,5\t1\t0\r\n4\t2\t1\r\n5,5\t3\t0\r\n9\t4\t2\r\n");
  folder_.write("t.svm", "1.5 1:1\n4 1:2 2:1\n5.5 1:3\n9 qid:1 1:4 2:2 # last\n");
  const std::string header = "{'descr': '>f4', 'fortran_order': True, 'shape': (4, 3), }\n";
  std::string npy = std::string("\x93NUMPY\x01\x00", 8) + static_cast<char>(header.size()) + '\0' + header;
  for (const float value : {1.5F, 4.F, 5.5F, 9.F, 1.F, 2.F, 3.F, 4.F, 0.F, 1.F, 0.F, 2.F}) {
    const auto bytes = std::bit_cast<std::array<char, 4>>(value);
    npy.append(bytes.rbegin(), bytes.rend());
  }
  folder_.write("t.npy", npy);
  const nlohmann::json expected = siadmm("fit t.csv --target y --alpha 0.1 --json").json();
  EXPECT_EQ(expected["rows"], 4);
  EXPECT_EQ(expected["features"], 2);
  EXPECT_GT(expected["coefficients"]["a"], 1);
  for (const std::string data : {"t.tsv --target Y", "t.svm", "t.npy --target 1"}) {
    const nlohmann::json json = siadmm("fit " + data + " --alpha 0.1 --json").json();
    EXPECT_EQ(json["objective"], expected["objective"]) << data;
    EXPECT_EQ(json["intercept"], expected["intercept"]) << data;
  }
  expect_failure(siadmm("fit t.csv --target y --alpha 0.1 --outer 1"), 3, "not converged");
  expect_failure(siadmm("fit t.csv --alpha 0.1"), 2, "--target");
  expect_failure(siadmm("fit t.csv --target y --bootstrap 10"), 2, "--bootstrap needs one alpha");
}

TEST_F(Program, FitKeepsColumnNamesAsText) {
  folder_.write("t.csv", "y,=1+1,\"<b>a,\"\"b\"\"</b>\"\n1,1,0\n4,2,1\n5,3,0\n9,4,2\n9,5,1\n12,6,0\n");
  ASSERT_EQ(siadmm("fit t.csv --target y --cv 3 --bootstrap 8 --out fit").code, 0);
  EXPECT_THAT(text_of("fit/coefficients.csv"),
              ::testing::AllOf(HasSubstr("\n'=1+1,"), HasSubstr("\n\"<b>a,\"\"b\"\"</b>\",")));
  for (const char* name : {"fit/path.svg", "fit/report.html"}) {
    EXPECT_THAT(text_of(name), ::testing::AllOf(HasSubstr("&#60;b&#62;a"), ::testing::Not(HasSubstr("<b>"))));
  }
}

}  // namespace
}  // namespace siadmm::test
