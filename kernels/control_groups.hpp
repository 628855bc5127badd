// Linux's control groups, through which Slurm and containers limit a process's cores and memory.
#pragma once

#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

namespace siadmm::kernels {

/// The folders of this process's group and all its parents, in both versions, since a limit in any of them
/// holds. Some may not exist, as in a container that sees only its own.
inline std::vector<std::filesystem::path> control_groups(const std::string& controller,
                                                         const std::filesystem::path& root) {
  std::vector<std::filesystem::path> folders;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, path);) {
    const bool is_version_2 = controllers.empty();
    if (!is_version_2 && ("," + controllers + ",").find("," + controller + ",") == std::string::npos)
      continue;
    folders.push_back(root / "sys/fs/cgroup" / controllers);
    for (const std::filesystem::path& part : std::filesystem::path(path).relative_path())
      folders.push_back(folders.back() / part);
  }
  return folders;
}

}  // namespace siadmm::kernels
