#include "runner/identity.hpp"

#include <fmt/format.h>

#include "options/settings.hpp"
#include "require.hpp"
#include "siadmm/version.hpp"

namespace siadmm::runner {
namespace {

std::string in_short(const io::Json& value) {
  constexpr std::size_t kMost = 200;
  const std::string text = value.dump(-1, ' ', true, io::Json::error_handler_t::replace);
  return text.size() <= kMost ? text : text.substr(0, kMost) + "...";
}

}  // namespace

io::Json without_placement(io::Json settings) {
  for (const options::Setting<Settings>& row : options::solver_settings()) {
    if (!row.changes_results && !settings.value(row.name, io::Json()).is_array()) settings.erase(row.name);
  }
  return settings;
}

std::vector<Difference> differences_between(const io::Json& first, const io::Json& second) {
  io::Json both = second;
  both.update(first);
  std::vector<Difference> differences;
  for (const auto& item : both.items()) {
    const io::Json of_first = first.value(item.key(), io::Json());
    const io::Json of_second = second.value(item.key(), io::Json());
    if (io::dump(of_first) != io::dump(of_second))
      differences.push_back({item.key(), in_short(of_first), in_short(of_second)});
  }
  return differences;
}

std::string Call::encode() const {
  io::Json work{{"version", kVersion}, {"dry_run", is_dry_run}};
  work.update(without_placement(settings));
  // Nodes may keep one file under different names, so it is known by its numbers alone.
  if (work.erase("problem_checksum") > 0) work["problem"] = "a file";
  return io::dump(
      {{"work", work}, {"data", data}, {"keeps_estimates", keeps_estimates}, {"checkpoints", checkpoints}});
}

std::string Call::compare_with(int rank, const std::string& encoded) const {
  constexpr std::size_t kMostNamed = 6;
  const io::Json own = io::Json::parse(encode());
  const io::Json other = io::Json::parse(encoded);
  const std::vector<Difference> differences = differences_between(own["work"], other.at("work"));
  if (differences.size() == 1 && differences[0].name == "backend") {
    throw MachineError(fmt::format("rank 0 has the {} back end and rank {} has {}; name one with {}",
                                   differences[0].first, rank, differences[0].second, spell("backend")));
  }
  std::vector<std::string> causes;
  for (const auto& [name, first, second] :
       std::span(differences).first(std::min(kMostNamed, differences.size())))
    causes.push_back(fmt::format("{} is {} on rank 0 and {} on rank {}", name, first, second, rank));
  if (differences.size() > kMostNamed)
    causes.push_back(fmt::format("{} more differ", differences.size() - kMostNamed));
  if (causes.empty() && own["data"] != other.at("data"))
    causes.push_back(fmt::format("the problem's data on rank {} differ from those on rank 0", rank));
  if (causes.empty() && keeps_estimates && other.at("keeps_estimates") == false)
    causes.push_back(
        fmt::format("rank 0 keeps the estimates for {}, and rank {} does not", spell("out"), rank));
  if (!causes.empty()) {
    throw InvalidInput(fmt::format(
        "the ranks were given different work: {}. Give them all one command, or add {} to run each by itself",
        fmt::join(causes, "; "), spell_switch("alone")));
  }
  if (other.at("checkpoints").get<std::string>().empty() || other["checkpoints"] == own["checkpoints"])
    return {};
  return fmt::format("the {} of rank {} has no effect: rank 0 alone writes, unless each task is given {}",
                     spell("out"), rank, spell_switch("alone"));
}

}  // namespace siadmm::runner
