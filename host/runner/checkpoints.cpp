#include "runner/checkpoints.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <fstream>

#include "io/atomic_file.hpp"
#include "siadmm/error.hpp"

namespace siadmm::runner {
namespace {

constexpr const char* kSettingsName = "settings.json";
constexpr const char* kStartAgain = "use --force without --resume to start again";

/// The settings that format 1 did not store, as they were then.
const io::Json kImpliedByFormat1{{"measure", true},      {"blocks", false}, {"scale", false},
                                 {"adapt", false},       {"density", 0.1},  {"correlation", 0.5},
                                 {"noise_variance", 5.0}};

/// A sweep has a list where a run has a value, and leaves open what a run has filled in.
io::Json stored_setting(const io::Json& stored, const std::string& key, const io::Json& now) {
  if (stored.contains(key)) return stored[key];
  if (now.is_null()) return now;
  const io::Json implied = kImpliedByFormat1.value(key, io::Json());
  return now.is_array() ? io::Json::array({implied}) : implied;
}

[[noreturn]] void refuse_file(const std::filesystem::path& path, const std::string& cause,
                              const char* way_out) {
  throw InvalidInput(
      fmt::format("--resume: the checkpoint {} {}. Nothing was changed; {}", path.string(), cause, way_out));
}

}  // namespace

Checkpoints::Checkpoints(std::filesystem::path folder, bool resume, io::Json settings)
    : folder_(std::move(folder)), lock_(folder_) {
  // Where a run is placed does not change its numbers.
  settings.erase("threads");
  settings.erase("device");
  list_ranges();
  if (saved.empty() && !std::filesystem::exists(folder_ / kSettingsName)) {
    io::write_file(folder_ / kSettingsName,
                   io::dump({{"format", kCheckpointFormat}, {"settings", settings}}));
  } else {
    if (!resume)
      throw InvalidInput(folder_.string() + " holds saved work: resume it, or choose another folder");
    check_settings(settings);
  }
}

std::uint64_t Checkpoints::format_of(const std::filesystem::path& folder) {
  const io::Json stored = io::Json::parse(std::ifstream(folder / kSettingsName), nullptr, false);
  return stored.contains("format") && stored["format"] == 1 ? 1 : kCheckpointFormat;
}

void Checkpoints::check_settings(const io::Json& settings) const {
  const std::filesystem::path path = folder_ / kSettingsName;
  const io::Json stored = io::Json::parse(std::ifstream(path), nullptr, false);
  if (!stored.is_object() || !stored.contains("format") || !stored.contains("settings") ||
      !stored["settings"].is_object()) {
    refuse_file(path, "is damaged or missing", kStartAgain);
  }
  if (stored["format"] != format_of(folder_))
    refuse_file(path, "is damaged or from a newer siadmm: it has format " + stored["format"].dump(),
                kStartAgain);
  std::string differences;
  for (const auto& item : settings.items()) {
    const io::Json before = stored_setting(stored["settings"], item.key(), item.value());
    if (io::dump(before) == io::dump(item.value())) continue;
    differences += fmt::format("{}{} was {} and is now {}", differences.empty() ? "" : "; ", item.key(),
                               before.dump(), item.value().dump());
  }
  if (!differences.empty())
    refuse_file(path, "has other settings: " + differences,
                "repeat the first command, or choose another --out");
}

void Checkpoints::list_ranges() {
  for (const std::filesystem::directory_entry& entry : std::filesystem::directory_iterator(folder_)) {
    if (entry.path().extension() != ".part") continue;
    constexpr const char* kWayOut = "move that file away to run its range again";
    std::ifstream in(entry.path(), std::ios::binary);
    if (const std::string damage = find_damage(in); !damage.empty())
      refuse_file(entry.path(), damage, kWayOut);
    const std::size_t job = std::strtoull(entry.path().filename().c_str(), nullptr, 10);
    if (path_of(job, saved[job].emplace_back(read_header(in)).range) != entry.path())
      refuse_file(entry.path(), "has been renamed", kWayOut);
  }
}

std::filesystem::path Checkpoints::path_of(std::size_t job, solver::Range range) const {
  return folder_ / fmt::format("{}-reps-{}-{}.part", job, range.first, range.end() - 1);
}

}  // namespace siadmm::runner
