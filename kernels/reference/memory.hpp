#pragma once

#include <filesystem>
#include <vector>

namespace siadmm::kernels::reference {

/// Those of this process's control groups and their parents that limit its memory.
std::vector<std::filesystem::path> groups_limiting_memory(const std::filesystem::path& root = "/");

/// What the tightest of the groups has left. Cached files count as free, as the kernel drops them when it
/// must.
double bytes_left_in(const std::vector<std::filesystem::path>& groups);

/// The main memory this process could still use: the least of what the system has free and what its control
/// groups and address-space limit allow.
double available_host_bytes();

}  // namespace siadmm::kernels::reference
