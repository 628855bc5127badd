// What 1.0.0 printed and stored, as tests/release/record.py recorded it. Later releases may only add to it.
#include <set>

#include "tests/cli/process.hpp"

namespace siadmm::test {
namespace {

const std::filesystem::path kRecorded = SIADMM_SOURCE_DIR "/tests/release/1.0.0";

/// These belong to the machine or the moment, or are rounding, so only their type is kept.
bool is_incidental(const std::string& key) {
  static const std::set<std::string> kKeys{"version",  "hardware",   "threads",     "memory_bytes",
                                           "speed_up", "difference", "duality_gap", "relative_gap"};
  return key.ends_with("seconds") || kKeys.contains(key);
}

void expect_kept(const nlohmann::json& released, const nlohmann::json& now, const std::string& path) {
  if (released.is_object()) {
    for (const auto& field : released.items()) {
      const std::string inner = path + "." + field.key();
      ASSERT_TRUE(now.contains(field.key())) << inner;
      const nlohmann::json& own = now[field.key()];
      if (is_incidental(field.key())) {
        EXPECT_STREQ(own.type_name(), field.value().type_name()) << inner;
      } else if (field.key() == "warnings") {
        EXPECT_THAT(own.get<std::vector<std::string>>(),
                    ::testing::IsSupersetOf(field.value().get<std::vector<std::string>>()))
            << inner;
      } else {
        expect_kept(field.value(), own, inner);
      }
    }
  } else if (released.is_array()) {
    ASSERT_EQ(now.size(), released.size()) << path;
    for (std::size_t k = 0; k < released.size(); ++k) expect_kept(released[k], now[k], path);
  } else if (released.is_number_float() && now.is_number()) {
    // Instruction sets agree to 1e-8 in float64, and 1e-13 is what is left of a difference that cancels.
    EXPECT_NEAR(now, released, 1e-8 * std::abs(released.get<double>()) + 1e-13) << path;
  } else {
    EXPECT_EQ(now, released) << path;
  }
}

class Release : public Program {
 protected:
  void expect_as_recorded(const nlohmann::json& recorded, const std::string& flags = "") const {
    const std::string command = recorded["command"];
    const Outcome outcome = siadmm(command + " --json " + flags);
    ASSERT_EQ(outcome.code, recorded["exit"]) << command << '\n' << outcome.err;
    expect_kept(recorded["output"], outcome.json(), command + ": ");
  }
};

TEST_F(Release, EveryMethodPresetAndProblemFileKeepsItsNumbersAndFields) {
  std::filesystem::copy(SIADMM_SOURCE_DIR "/examples", folder_ / "examples");
  std::ifstream lines(kRecorded / "runs.jsonl");
  int runs = 0;
  for (std::string line; std::getline(lines, line); ++runs) {
    nlohmann::json recorded = nlohmann::json::parse(line);
    if (recorded["command"].get<std::string>().starts_with("fit ")) {
      // The released method gives everything back. The default gives all but ADMM's count of iterations.
      expect_as_recorded(recorded, "--method admm");
      recorded["output"].erase("outer");
      for (nlohmann::json& point : recorded["output"]["path"]) point.erase("outer");
    }
    expect_as_recorded(recorded);
  }
  EXPECT_EQ(runs, 28);
}

TEST_F(Release, ASweepKilledHalfWayResumesUnderTheCommandThatBeganIt) {
  std::filesystem::create_directory(folder_ / "out");
  std::filesystem::copy(kRecorded / "killed-sweep", folder_ / "out/checkpoint");
  const std::string finished = text_of("out/checkpoint/0-reps-0-1.part");
  expect_as_recorded(nlohmann::json::parse(read_text(kRecorded / "sweep.json")), "--out out --resume");
  EXPECT_EQ(text_of("out/checkpoint/0-reps-0-1.part"), finished);
}

}  // namespace
}  // namespace siadmm::test
