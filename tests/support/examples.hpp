#pragma once

#include <cstdlib>
#include <filesystem>

#include "siadmm/problem_file.hpp"

namespace siadmm::test {

/// The packed GPU check has no source folder, and says where its own examples are.
inline Problem example_problem(const std::string& name) {
  const char* packed = std::getenv("SIADMM_EXAMPLES");
  const std::filesystem::path folder = packed != nullptr ? packed : SIADMM_SOURCE_DIR "/examples";
  return read_problem_file(folder / (name + ".toml")).problem;
}

}  // namespace siadmm::test
