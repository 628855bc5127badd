#include "runner/checkpoints.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <fstream>

#include "compat/releases.hpp"
#include "io/atomic_file.hpp"
#include "options/settings.hpp"
#include "require.hpp"
#include "runner/identity.hpp"

namespace siadmm::runner {
namespace {

constexpr const char* kSettingsName = "settings.json";

/// Null unless it has a format and settings.
io::Json read_settings(const std::filesystem::path& folder) {
  io::Json stored = io::Json::parse(std::ifstream(folder / kSettingsName), nullptr, false);
  if (!stored.is_object() || !stored.contains("format") || !stored.contains("settings") ||
      !stored["settings"].is_object())
    return nullptr;
  const io::Json& format = stored["format"];
  if (const char* name =
          format.is_number_unsigned() ? compat::defaults_of_checkpoint_format(format) : nullptr)
    stored["settings"]["defaults"] = name;
  return stored;
}

/// What a checkpoint that lacks a setting was made with. `now` is the value that it is held against: a sweep
/// has a list where a run has a value, and leaves open what a run has filled in.
io::Json absent_setting(const std::string& name, const io::Json& now, const Settings& request) {
  const auto* of_solver = options::find(options::solver_settings(), name);
  const auto* of_instance = options::find(options::instance_settings(), name);
  if (now.is_null() || (of_solver == nullptr && of_instance == nullptr)) return nullptr;
  const options::Value& then = of_solver != nullptr ? of_solver->if_absent : of_instance->if_absent;
  if (options::is_set(then)) return now.is_array() ? io::Json::array({io::to_json(then)}) : io::to_json(then);
  // The same defaults choose it now as chose it then, unless it is given.
  return of_solver != nullptr && !now.is_array() && !options::is_given(request, name) ? now : io::Json();
}

[[noreturn]] void refuse_file(const std::filesystem::path& path, const std::string& cause,
                              const std::string& way_out) {
  refuse_switch("resume",
                fmt::format("the checkpoint {} {}. Nothing was changed; {}", path.string(), cause, way_out));
}

}  // namespace

Checkpoints::Checkpoints(std::filesystem::path folder, bool resume, const Identity& identity)
    : folder_(std::move(folder)), lock_(folder_) {
  list_ranges();
  if (!saved.empty() || std::filesystem::exists(folder_ / kSettingsName)) {
    if (!resume)
      throw InvalidInput(folder_.string() + " holds saved work: resume it, or choose another folder");
    if (!check_settings(identity)) return;
  }
  io::write_file(folder_ / kSettingsName, io::dump({{"format", kCheckpointFormat},
                                                    {"settings", without_placement(identity.settings)}}));
}

std::string Checkpoints::defaults_of(const std::filesystem::path& folder) {
  const io::Json stored = read_settings(folder);
  const io::Json name = stored.is_null() ? stored : stored["settings"].value("defaults", io::Json());
  return name.is_string() ? name.get<std::string>() : "";
}

bool Checkpoints::check_settings(const Identity& identity) const {
  const std::filesystem::path path = folder_ / kSettingsName;
  const std::string start_again =
      fmt::format("use {} without {} to start again", spell_switch("force"), spell_switch("resume"));
  const io::Json stored = read_settings(folder_);
  if (stored.is_null()) refuse_file(path, "is damaged or missing", start_again);
  const io::Json& format = stored["format"];
  if (!format.is_number_unsigned() || format == 0 || format > kCheckpointFormat)
    refuse_file(path, "is damaged or from a newer siadmm: it has format " + format.dump(), start_again);
  io::Json then = stored["settings"];
  const io::Json now = without_placement(identity.settings);
  for (const auto& item : now.items()) {
    if (!then.contains(item.key()))
      then[item.key()] = absent_setting(item.key(), item.value(), identity.request);
  }
  const io::Json reps = now.value("reps", io::Json());
  const bool has_grown = reps.is_number() && then["reps"].is_number() && reps > then["reps"];
  if (has_grown) then["reps"] = reps;
  std::string differences;
  for (const auto& [name, before, after] : differences_between(then, now))
    differences +=
        fmt::format("{}{} was {} and is now {}", differences.empty() ? "" : "; ", name, before, after);
  if (!differences.empty())
    refuse_file(path, "has other settings: " + differences,
                "repeat the first command, or choose another " + spell("out"));
  return has_grown;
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

std::filesystem::path Checkpoints::path_of(std::size_t job, plan::Range range) const {
  return folder_ / fmt::format("{}-reps-{}-{}.part", job, range.first, range.end() - 1);
}

}  // namespace siadmm::runner
