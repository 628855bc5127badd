// Whether the user has a card and means us to see it, found without the CUDA runtime, which may be the very
// thing that is missing or broken.
#pragma once

#include <cstdlib>
#include <string_view>

namespace siadmm::kernels::cuda {

/// Whether this process may open a card's device file. The tests' double has its own.
bool has_card_file();

inline bool cards_are_hidden() {
  const char* visible = std::getenv("CUDA_VISIBLE_DEVICES");
  if (visible == nullptr) return false;
  const std::string_view list = visible;
  return list.empty() || list.starts_with('-') || list == "NoDevFiles";  // the last is Slurm's
}

inline bool card_seems_present() { return !cards_are_hidden() && has_card_file(); }

}  // namespace siadmm::kernels::cuda
