#include "kernels/cuda/presence.hpp"

#include <unistd.h>

#include <string>

namespace siadmm::kernels::cuda {

// A container may be given any one of a machine's cards, under its own number.
bool has_card_file() {
  constexpr int kMostCards = 32;
  for (int card = 0; card < kMostCards; ++card) {
    if (access(("/dev/nvidia" + std::to_string(card)).c_str(), R_OK | W_OK) == 0) return true;
  }
  return false;
}

}  // namespace siadmm::kernels::cuda
