// libFuzzer harness for the problem-file reader; scripts/fuzz builds and runs it.
// Any input must give a problem or InvalidInput.

#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "io/read/text.hpp"
#include "siadmm/error.hpp"
#include "siadmm/problem_file.hpp"

namespace {

/// A folder with a table and a sparse matrix, for the inputs to name.
std::filesystem::path make_folder() {
  std::filesystem::path folder =
      std::filesystem::temp_directory_path() / ("siadmm-fuzz-" + std::to_string(getpid()));
  std::filesystem::create_directories(folder);
  std::ofstream(folder / "t.csv") << "a,b,y\n1,2,3\n4,5,7\n";
  std::ofstream(folder / "m.mtx") << "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 3\n";
  return folder;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const std::filesystem::path path = make_folder() / "problem.toml";
  std::ofstream(path, std::ios::binary)
      .write(reinterpret_cast<const char*>(data), static_cast<std::streamsize>(size));
  try {
    for (const std::string& note : siadmm::read_problem_file(path).notes) {
      if (!siadmm::io::read::is_utf8(note)) std::abort();
    }
  } catch (const siadmm::InvalidInput& error) {
    if (!siadmm::io::read::is_utf8(error.what())) std::abort();
  }
  return 0;
}
