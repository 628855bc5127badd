#include "kernels/reference/memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <optional>
#include <string>

#include "kernels/control_groups.hpp"

namespace siadmm::kernels::reference {
namespace {

using std::filesystem::path;

/// The number that a file begins with, or that follows `key` in it.
std::optional<double> number_in(const path& file, const std::string& key = "") {
  std::ifstream in(file);
  for (std::string word; word != key && in >> word;) continue;
  double number = 0;
  return in >> number ? std::optional(number) : std::nullopt;
}

/// No limit is "max" in version 2, and about 2^63 in version 1. Beyond memory.high a process barely moves.
double limit_of(const path& group) {
  constexpr double kNoLimit = 0x1p62;
  double least = HUGE_VAL;
  for (const char* name : {"memory.max", "memory.high", "memory.limit_in_bytes"})
    least = std::min(least, number_in(group / name).value_or(HUGE_VAL));
  return least < kNoLimit ? least : HUGE_VAL;
}

double bytes_held_in(const path& group) {
  const std::optional<double> in_version_2 = number_in(group / "memory.current");
  const double used = in_version_2 ? *in_version_2 : number_in(group / "memory.usage_in_bytes").value_or(0);
  const std::string with_children = in_version_2 ? "" : "total_";
  double cached = 0;
  for (const char* list : {"active_file", "inactive_file"})
    cached += number_in(group / "memory.stat", with_children + list).value_or(0);
  return std::max(0.0, used - cached);
}

}  // namespace

std::vector<path> groups_limiting_memory(const path& root) {
  std::vector<path> groups = control_groups("memory", root);
  std::erase_if(groups, [](const path& group) { return std::isinf(limit_of(group)); });
  return groups;
}

double bytes_left_in(const std::vector<path>& groups) {
  double least = HUGE_VAL;
  for (const path& group : groups) least = std::min(least, limit_of(group) - bytes_held_in(group));
  return std::max(0.0, least);
}

double available_host_bytes() {
  static const std::vector<path> kGroups = groups_limiting_memory();  // every call of the library asks
  const std::optional<double> kibibytes = number_in("/proc/meminfo", "MemAvailable:");
  double bytes =
      kibibytes ? 1024 * *kibibytes
                : static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0) {
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  }
  return std::min(bytes, bytes_left_in(kGroups));
}

}  // namespace siadmm::kernels::reference
