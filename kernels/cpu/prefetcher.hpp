#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "kernels/math/array.hpp"

namespace siadmm::kernels::cpu {

/// Fetches a few strips of matrices from memory, a little at each turn of a loop that is busy multiplying.
/// Their columns are too many and too short for the processor to foresee, and a burst of requests stalls it.
class Prefetcher {
 public:
  /// `columns` runs of `rows` numbers, which start `apart` numbers from each other.
  template <class Number>
  void add(const Number* first, Index rows, Index columns = 1, Index apart = 0) {
    constexpr Index kSize = sizeof(Number);
    strips_.at(count_++) = {reinterpret_cast<std::intptr_t>(first), rows * kSize, columns, apart * kSize};
    lines_ += (rows * kSize / kLine + 1) * columns;
  }

  /// Sets the pace that gets through the strips in so many turns.
  void spread_over(Index turns) { pace_ = lines_ / std::max<Index>(turns, 1) + 1; }

  void turn() {
    for (Index k = pace_; k > 0 && (at_ < end_ || start_column()); --k, at_ += kLine) {
      // NOLINTNEXTLINE(performance-no-int-to-ptr): a pointer could not step past its array, as this does
      __builtin_prefetch(reinterpret_cast<const void*>(at_), 0, 2);
    }
  }

 private:
  static constexpr Index kLine = 64;

  struct Strip {
    std::intptr_t first;
    Index bytes;
    Index columns;
    Index apart;
  };

  bool start_column() {
    if (count_ == 0) return false;
    Strip& strip = strips_[count_ - 1];
    at_ = strip.first & -kLine;
    end_ = strip.first + strip.bytes;
    strip.first += strip.apart;
    if (--strip.columns == 0) --count_;
    return true;
  }

  std::array<Strip, 3> strips_{};
  Index count_ = 0;
  Index lines_ = 0;
  Index pace_ = 0;
  std::intptr_t at_ = 0;
  std::intptr_t end_ = 0;
};

}  // namespace siadmm::kernels::cpu
