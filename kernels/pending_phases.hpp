// When the phases of an outer iteration may be held back and run together. The cpu and cuda back ends both
// do.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "kernels/math/array.hpp"

namespace siadmm::kernels {

struct Use {
  Array array;
  bool writes = false;
};

/// Whether one of two uses must wait for the other.
inline bool conflict(const Use& a, const Use& b) {
  const auto starts_before_end_of = [](const Array& one, const Array& other) {
    return std::less()(one.data, other.data + other.size());
  };
  return (a.writes || b.writes) && starts_before_end_of(a.array, b.array) &&
         starts_before_end_of(b.array, a.array);
}

/// The arrays that held-back phases use. *Fused* phases all run on some rows before any runs on the next.
/// *Following* ones run after them, in order.
class PendingUses {
 public:
  /// Fusing keeps the order of two uses only if both see the same whole array, a row of it with each of their
  /// own.
  bool can_fuse(Index rows, Index cols, const std::vector<Use>& uses) const {
    if (!fused_.empty() && (rows != rows_ || cols != cols_)) return false;
    const auto is_whole = [&](const Array& array) { return array.rows == rows && array.cols == cols; };
    return std::ranges::none_of(uses, [&](const Use& use) {
      const auto depends = [&](const Use& earlier) { return conflict(use, earlier); };
      const auto out_of_step = [&](const Use& earlier) {
        return depends(earlier) &&
               !(use.array.data == earlier.array.data && is_whole(use.array) && is_whole(earlier.array));
      };
      return std::ranges::any_of(following_, depends) || std::ranges::any_of(fused_, out_of_step);
    });
  }

  void add_fused(Index rows, Index cols, const std::vector<Use>& uses) {
    rows_ = rows;
    cols_ = cols;
    fused_.insert(fused_.end(), uses.begin(), uses.end());
  }

  void add_following(const std::vector<Use>& uses) {
    following_.insert(following_.end(), uses.begin(), uses.end());
  }

  void clear() {
    fused_.clear();
    following_.clear();
  }

  /// Of every fused phase.
  Index rows() const { return rows_; }
  Index cols() const { return cols_; }

 private:
  std::vector<Use> fused_;
  std::vector<Use> following_;
  Index rows_ = 0;
  Index cols_ = 0;
};

}  // namespace siadmm::kernels
