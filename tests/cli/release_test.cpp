// What each release printed and stored, as tests/release/record.py recorded it. Later ones may only add to
// it.
#include <set>

#include "tests/cli/process.hpp"

namespace siadmm::test {
namespace {

const std::filesystem::path kRecorded = SIADMM_SOURCE_DIR "/tests/release";

/// These belong to the machine or the moment, or are rounding, so only their type is kept.
bool is_incidental(const std::string& key) {
  static const std::set<std::string> kKeys{"version",         "hardware",     "threads",     "memory_bytes",
                                           "speed_up",        "difference",   "duality_gap", "relative_gap",
                                           "primal_residual", "dual_residual"};
  return key.ends_with("seconds") || kKeys.contains(key);
}

/// Figures that a record may lack: the adaptive method's G-norm error, and one that only --out asks for.
bool may_be_known_now(const std::string& key) { return key == "mean" || key == "exact_lasso_error"; }

void expect_kept(const nlohmann::json& released, const nlohmann::json& now, const std::string& path) {
  if (released.is_object()) {
    for (const auto& field : released.items()) {
      const std::string inner = path + "." + field.key();
      ASSERT_TRUE(now.contains(field.key())) << inner;
      const nlohmann::json& own = now[field.key()];
      if (is_incidental(field.key())) {
        EXPECT_STREQ(own.type_name(), field.value().type_name()) << inner;
      } else if (field.key() == "warnings" || field.key() == "notes") {  // their wording may improve
        EXPECT_GE(own.size(), field.value().size()) << inner;
      } else if (!field.value().is_null() || !may_be_known_now(field.key())) {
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

/// Whatever was printed is still printed, though it may have another value.
void expect_fields(const nlohmann::json& released, const nlohmann::json& now, const std::string& path) {
  for (const auto& field : released.items()) {
    const std::string inner = path + "." + field.key();
    ASSERT_TRUE(now.contains(field.key())) << inner;
    if (field.value().is_object()) expect_fields(field.value(), now[field.key()], inner);
    const bool is_budget =
        field.key() == "outer" || field.key() == "samples";  // a tolerance may take its place
    EXPECT_TRUE(field.value().is_null() || is_budget || !now[field.key()].is_null()) << inner;
  }
}

/// Today's defaults have a name of their own.
void forget_defaults(nlohmann::json& output) {
  if (output.is_object()) output.erase("defaults");
  if (output.is_structured()) std::ranges::for_each(output, forget_defaults);
}

/// Earlier defaults have Student's interval for the mean of errors.
void forget_skewed_intervals(nlohmann::json& output) {
  for (const char* key : {"ci95_low", "ci95_high", "error_ci95_low", "error_ci95_high",
                          "truth_error_ci95_low", "truth_error_ci95_high"}) {
    if (output.is_object()) output.erase(key);
  }
  if (output.is_structured()) std::ranges::for_each(output, forget_skewed_intervals);
}

bool has(const nlohmann::json& recorded, const std::string& words) {
  return recorded["command"].get<std::string>().find(words) != std::string::npos;
}

class Release : public Program {
 protected:
  Release() {
    for (const char* name : {"examples", "tests/release/problems", "tests/study/cases"}) {
      std::filesystem::create_directories(folder_ / name);
      std::filesystem::copy(std::filesystem::path(SIADMM_SOURCE_DIR) / name, folder_ / name);
    }
  }

  static std::vector<nlohmann::json> records(const std::string& version, const std::string& name,
                                             std::size_t count) {
    std::vector<nlohmann::json> all;
    std::ifstream lines(kRecorded / version / name);
    for (std::string line; std::getline(lines, line);)
      all.emplace_back(nlohmann::json::parse(line))["version"] = version;
    EXPECT_EQ(all.size(), count);
    return all;
  }

  /// The releases share many commands, so each is run once. They are too small to gain from threads.
  Outcome repeat(const nlohmann::json& recorded, const std::string& flags = "") const {
    const std::string command = recorded["command"].get<std::string>() + " --json " + flags;
    if (const auto known = outcomes_.find(command); known != outcomes_.end() && flags.empty())
      return known->second;
    return outcomes_[command] = siadmm(command, "OMP_NUM_THREADS=1 exec");
  }

  void expect_no_field_missing(const nlohmann::json& recorded) const {
    const Outcome outcome = repeat(recorded);
    const std::string what = recorded["command"];
    ASSERT_THAT(outcome.code, ::testing::AnyOf(0, 3)) << what << outcome.err;
    expect_fields(recorded["output"], outcome.json(), what + ": ");
  }

  void expect_as_recorded(nlohmann::json recorded, const std::string& flags = "") const {
    const std::string what =
        recorded["version"].get<std::string>() + " " + recorded["command"].get<std::string>() + " " + flags;
    const Outcome outcome = repeat(recorded, flags);
    ASSERT_EQ(outcome.code, recorded["exit"]) << what << '\n' << outcome.err;
    nlohmann::json& output = recorded["output"];
    if (has(recorded, "fit ")) {  // how many iterations a fit takes may improve
      output["outer"] = outcome.json()["outer"].get<int>();
      for (nlohmann::json& point : output["path"]) point.erase("outer");
    }
    if (flags.empty()) forget_defaults(output);
    if (!flags.starts_with("--defaults") && !flags.starts_with("--out")) forget_skewed_intervals(output);
    expect_kept(output, outcome.json(), what + ": ");
  }

  void expect_to_resume(const std::string& version, const std::string& kind,
                        const std::string& flags = "") const {
    std::filesystem::remove_all(folder_ / "out");
    std::filesystem::create_directory(folder_ / "out");
    std::filesystem::copy(kRecorded / version / ("killed-" + kind), folder_ / "out/checkpoint");
    const auto [name, first] = *files_in("out/checkpoint").begin();
    nlohmann::json recorded = records(version, kind + ".json", 1).at(0);
    recorded["output"].erase("warnings");  // it was recorded without --out, and warned that it saved nothing
    expect_as_recorded(recorded, "--out out --resume " + flags);
    EXPECT_EQ(text_of("out/checkpoint/" + name) == first,
              kind == "sweep");  // whose first cell is finished
  }

  mutable std::map<std::string, Outcome> outcomes_;
};

/// Whether a variant of SADM ran with the rho of SI-ADMM.
bool had_shared_rho(const nlohmann::json& recorded) {
  return has(recorded, "sadm") && !has(recorded, "--rho") && !has(recorded, "--preset paper");
}

/// Whether it samples a table under a budget, which takes other steps now and reports more.
bool samples_a_table(const nlohmann::json& recorded) {
  const bool is_table =
      has(recorded, "fused_lasso") || has(recorded, "graph_logistic") || has(recorded, "table.toml");
  return is_table && (has(recorded, "--outer") || has(recorded, "--samples")) &&
         !has(recorded, "--method exact") && !has(recorded, "--preset paper");
}

TEST_F(Release, TheFlagsOfTheUpgradePageKeepTheFirstReleasesNumbersAndFields) {
  for (nlohmann::json recorded : records("1.0.0", "runs.jsonl", 28)) {
    if (has(recorded, "fit ")) expect_as_recorded(recorded, "--method admm");
    if (had_shared_rho(recorded)) {
      expect_as_recorded(recorded, "--rho " + recorded["output"]["settings"]["rho"].dump());
    } else if (!samples_a_table(recorded)) {
      expect_as_recorded(recorded, has(recorded, ".toml") ? "--no-scale --no-adapt" : "");
    }
  }
}

TEST_F(Release, OneFlagGivesBackEverythingOf10) {
  for (const nlohmann::json& recorded : records("1.0.0", "runs.jsonl", 28))
    expect_as_recorded(recorded, "--defaults 1.0");
  for (const nlohmann::json& recorded : records("1.0.0", "choices.jsonl", 100))
    expect_as_recorded(recorded, "--defaults 1.0");
}

TEST_F(Release, OneFlagGivesBackEverythingOf11) {
  for (const nlohmann::json& recorded : records("1.1.0", "runs.jsonl", 40))
    expect_as_recorded(recorded, "--defaults 1.1");
  for (const nlohmann::json& recorded : records("1.1.0", "choices.jsonl", 163))
    expect_as_recorded(recorded, "--defaults 1.1");
}

TEST_F(Release, OneFlagGivesBackEverythingOf12) {
  for (const nlohmann::json& recorded : records("1.2.0", "runs.jsonl", 67))
    expect_as_recorded(recorded, "--defaults 1.2");
  for (const nlohmann::json& recorded : records("1.2.0", "choices.jsonl", 164))
    expect_as_recorded(recorded, "--defaults 1.2");
}

/// The changes that docs/upgrading.md lists, each as narrowly as the record can tell it.
bool has_changed_on_purpose(const nlohmann::json& recorded) {
  const nlohmann::json& s = recorded["output"]["settings"];
  const bool guessed_first_release = has(recorded, "--rho") || has(recorded, "--outer") ||
                                     has(recorded, "--estimate") || has(recorded, "two_agents");
  const bool is_own_problem = has(recorded, ".toml");
  const bool kept_first_release = s["scale"] == false || (has(recorded, "noiseless") && s["adapt"] == false);
  const bool own_schedule_was_cut =
      (has(recorded, "--inner") || has(recorded, "--schedule")) && s["estimate"] == "pooled";
  const bool had_copies = s["adapt"] == true && s["reps"] != 1;
  const bool misnamed_its_estimate = s["method"] == "sadm1" && !has(recorded, "--estimate");
  return (guessed_first_release && is_own_problem && kept_first_release) || own_schedule_was_cut ||
         had_copies || misnamed_its_estimate || had_shared_rho(recorded) || samples_a_table(recorded);
}

TEST_F(Release, TodaysDefaultsKeepEveryFieldAndTheNumbersButForTheListedChanges) {
  for (const auto& [name, count] : {std::pair{"runs.jsonl", 67}, {"choices.jsonl", 164}}) {
    for (const nlohmann::json& recorded : records("1.2.0", name, count))
      samples_a_table(recorded) ? expect_no_field_missing(recorded) : expect_as_recorded(recorded);
  }

  for (const nlohmann::json& recorded : records("1.1.0", "runs.jsonl", 40)) {
    if (!had_shared_rho(recorded) && !samples_a_table(recorded)) expect_as_recorded(recorded);
  }
  int kept = 0;
  for (const nlohmann::json& recorded : records("1.1.0", "choices.jsonl", 163)) {
    expect_no_field_missing(recorded);
    if (has_changed_on_purpose(recorded)) continue;
    expect_as_recorded(recorded);
    ++kept;
  }
  EXPECT_GT(kept, 100);

  for (const nlohmann::json& recorded : records("1.0.0", "choices.jsonl", 100)) {
    expect_no_field_missing(recorded);
    const nlohmann::json now = repeat(recorded).json();
    if (now["settings"]["adapt"] != true) continue;
    // The adaptive method reports the constants that the paper's iteration had, and solves to 1e-9 or better.
    expect_kept(recorded["output"]["constants"], now["constants"], recorded["command"]);
    EXPECT_LT(now["g_norm_error"]["mean"], 1e-10) << recorded["command"];
  }
}

TEST_F(Release, WorkKilledHalfWayResumesUnderTheCommandThatBeganIt) {
  expect_to_resume("1.0.0", "sweep");
  expect_to_resume("1.1.0", "sweep");
  expect_to_resume("1.1.0", "sweep", "--defaults 1.1");
  expect_to_resume("1.1.0", "run");
  for (const char* kind : {"sweep", "run", "minibatch", "saa", "table", "adaptive"})
    expect_to_resume("1.2.0", kind);
}

TEST_F(Release, ASettingThatAnOldCheckpointLacksMayNotBeGivenOnResuming) {
  for (const std::string kind : {"run", "sweep"}) {
    std::filesystem::create_directory(folder_ / kind);
    std::filesystem::copy(kRecorded / "1.1.0" / ("killed-" + kind), folder_ / kind / "checkpoint");
    const nlohmann::json recorded = records("1.1.0", kind + ".json", 1).at(0);
    const std::string resume = " --resume --out " + kind;
    expect_failure(repeat(recorded, "--max-inner 50" + resume), 2, "max_inner was null and is now 50");
    expect_failure(repeat(recorded, "--defaults 1.2" + resume), 2, R"(defaults was "1.1" and is now "1.2")");
  }
}

}  // namespace
}  // namespace siadmm::test
