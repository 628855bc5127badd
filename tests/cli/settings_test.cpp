#include "tests/cli/process.hpp"

namespace siadmm::test {
namespace {

using ::testing::HasSubstr, ::testing::Not;

TEST_F(Program, ASettingWithNoEffectIsNamedInEveryCommand) {
  const std::string fit = "fit '" SIADMM_SOURCE_DIR "/examples/houses.csv' --target price ";
  for (const auto& [arguments, flag] : std::vector<std::pair<std::string, std::string>>{
           {"run lasso --n 5 --samples 900 --tol 1e-11", "--tol"},
           {"run lasso --n 5 --samples 900 --ball 50 --dry-run", "--ball"},
           {"run lasso --n 5 --samples 900 --backend cpu --device 1", "--device"},
           {"run lasso --n 5 --samples 900 --checkpoint-seconds 1", "--checkpoint-seconds"},
           {"run lasso --n 5 --samples 900 --force", "--force"},
           {"run lasso --n 5 --method exact --precision f32", "--precision"},
           {"sweep lasso --n 5,6 --samples 900 --method sadm0,sadm1 --eta 0.9", "--eta"},
           {"compare lasso --n 5 --samples 900 --power 3", "--power"},
           {fit + "--alpha 1 --path-length 5", "--path-length"},
           {fit + "--alpha 1 --resample rows", "--resample"},
           {fit + "--alpha 1 --seed 4", "--seed"},
           {fit + "--alpha 1 --precision f32", "--precision"}}) {
    const Outcome outcome = siadmm(arguments + " --quiet");
    EXPECT_EQ(outcome.code, 0) << arguments;
    EXPECT_THAT(outcome.err, HasSubstr("warning: " + flag + " has no effect")) << arguments;
  }
}

TEST_F(Program, ASweepWarnsOfNoSettingThatOneOfItsCellsUses) {
  const Outcome outcome =
      siadmm("sweep regression --n 4 --samples 900 --method si-admm,dsa --ball 9 --eta 0.95 --rho 9");
  EXPECT_EQ(outcome.code, 0);
  EXPECT_THAT(outcome.err, Not(HasSubstr("no effect")));
}

TEST_F(Program, ASweepNamesTheEstimateThatEachMethodReports) {
  for (const std::string flags : {"", "--preset paper", "--defaults 1.1"}) {
    const nlohmann::json cells =
        siadmm("sweep lasso --n 5 --rho 50 --samples 900 --method sadm0,sadm0-avg,sadm1 --json " + flags)
            .json()["cells"];
    std::vector<std::string> estimates;
    for (const nlohmann::json& cell : cells) estimates.push_back(cell["estimate"]);
    EXPECT_THAT(estimates, ::testing::ElementsAre("last", "average", "average")) << flags;
  }
}

TEST_F(Program, WorkResumesUnderTheDefaultsThatItWasBegunWith) {
  const std::string command = "run lasso --n 5 --samples 900 --json --out out ";
  const nlohmann::json first = siadmm(command + "--defaults 1.0.0").json();
  EXPECT_EQ(first["settings"]["estimate"], "average");
  EXPECT_EQ(siadmm(command + "--resume").json()["settings"], first["settings"]);
}

TEST_F(Program, ACheckpointWithASettingFromANewerReleaseIsRefused) {
  const std::string command = "run lasso --n 5 --samples 900 --out out --resume";
  ASSERT_EQ(siadmm(command).code, 0);
  nlohmann::json stored = nlohmann::json::parse(text_of("out/checkpoint/settings.json"));
  stored["settings"]["momentum"] = 0.9;
  folder_.write("out/checkpoint/settings.json", stored.dump());
  expect_failure(siadmm(command), 2, "momentum was 0.9");
}

}  // namespace
}  // namespace siadmm::test
