#pragma once

#include <algorithm>
#include <vector>

#include "kernels/math/saga.hpp"
#include "kernels/math/stream.hpp"

namespace siadmm::kernels {

/// A table for SAGA's steps, in host memory.
struct SagaTable {
  std::vector<SagaRow> rows;
  std::vector<int> columns;
  std::vector<double> values;
  LossFunction<double> loss;
  std::vector<AliasSlot> slots = {};
  double mean_squared_length = 0;  // of a row, weighted by its share
  /// A step's factor times its row's squared length, averaged as the curvature is made up. It is from once to
  /// twice the mean squared length, and near twice where a few long rows make most of the curvature.
  double squared_length_of_steps = 0;

  /// Fills in the last three and each row's factor. Half of the draws go by the rows' shares, and half by
  /// their shares times their squared lengths, which bounds the size of every step.
  void choose_chances() {
    std::vector<double> chances;
    for (const SagaRow& row : rows) {
      double& squares = chances.emplace_back(0);
      for (int k = row.first; k < row.end; ++k) squares += values[k] * values[k];
      mean_squared_length += row.share * squares;
    }
    for (std::size_t r = 0; r < rows.size(); ++r) {
      const double relative = mean_squared_length > 0 ? chances[r] / mean_squared_length : 1;
      rows[r].factor = 2 / (1 + relative);
      squared_length_of_steps += rows[r].share * relative * rows[r].factor * chances[r];
      chances[r] = static_cast<double>(rows.size()) * rows[r].share / rows[r].factor;
    }
    fill_slots(std::move(chances));
  }

  /// The row of a sample, from the words of its counter.
  Index row_of(const Words& words) const {
    return row_in(slots.data(), slot_of(std::ssize(rows), words[0], words[1]), words[2]);
  }

 private:
  /// Vose's construction, from chances whose mean is 1.
  void fill_slots(std::vector<double> chances) {
    std::vector<int> light;
    std::vector<int> heavy;
    for (int r = 0; r < std::ssize(chances); ++r) {
      slots.push_back({0, r});
      (chances[r] < 1 ? light : heavy).push_back(r);
    }
    while (!light.empty() && !heavy.empty()) {
      const int own = light.back();
      const int donor = heavy.back();
      light.pop_back();
      slots[own] = {static_cast<std::uint32_t>(std::max(0.0, chances[own]) * 0x1p32), donor};
      chances[donor] -= 1 - chances[own];
      if (chances[donor] >= 1) continue;
      heavy.pop_back();
      light.push_back(donor);
    }
  }
};

}  // namespace siadmm::kernels
