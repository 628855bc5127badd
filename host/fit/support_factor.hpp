#pragma once

#include "fit/hessian.hpp"

namespace siadmm::fitting {

/// The Cholesky factor of the Hessian on a set of coordinates. One joins or leaves for the square of their
/// number, so along a path the factor is kept up, not made anew.
class SupportFactor {
 public:
  explicit SupportFactor(Index coordinates) : is_member_(coordinates) {}

  const std::vector<Index>& members() const { return members_; }
  bool contains(Index j) const { return is_member_[j]; }

  void clear() {
    for (const Index j : members_) is_member_[j] = false;
    members_.clear();
    rows_.clear();
  }

  /// `scratch` is overwritten.
  void add(Index j, double ridge, HessianProduct& scratch) {
    // Keeps dependent columns solvable. The next step removes its bias.
    constexpr double kLeastPivot = 1e-13;
    scratch.clear();
    scratch.add(j, 1);
    const Index size = std::ssize(members_);
    std::vector<double> row(size + 1);
    for (Index k = 0; k < size; ++k) row[k] = scratch.at(members_[k]);
    solve_lower(row.data());
    const double diagonal = std::abs(scratch.at(j)) + ridge;
    row[size] = std::sqrt(std::abs(diagonal - dot(row.data(), row.data(), size)) + kLeastPivot * diagonal);
    rows_.push_back(std::move(row));
    members_.push_back(j);
    is_member_[j] = true;
  }

  // Each later row is left one entry too long, which rotations of neighbouring columns take away.
  void remove_at(Index place) {
    is_member_[members_[place]] = false;
    members_.erase(members_.begin() + place);
    rows_.erase(rows_.begin() + place);
    std::vector<std::pair<double, double>> rotations;
    for (Index k = place; k < std::ssize(rows_); ++k) {
      double* entry = &rows_[k][place];
      double carried = *entry;
      for (const auto& [cosine, sine] : rotations) {
        const double next = entry[1];
        *entry++ = cosine * carried + sine * next;
        carried = cosine * next - sine * carried;
      }
      *entry = std::sqrt(carried * carried + entry[1] * entry[1]);
      rotations.emplace_back(carried / *entry, entry[1] / *entry);
      rows_[k].pop_back();
    }
  }

  /// In the order of the members.
  Vector solve(Vector right_side) const {
    solve_lower(right_side.data());
    for (Index k = std::ssize(rows_) - 1; k >= 0; --k) {
      right_side[k] *= 1 / rows_[k][k];
      add_scaled(right_side.data(), -right_side[k], rows_[k].data(), k);
    }
    return right_side;
  }

 private:
  void solve_lower(double* values) const {
    for (Index k = 0; k < std::ssize(rows_); ++k)
      values[k] = (values[k] - dot(rows_[k].data(), values, k)) * (1 / rows_[k][k]);
  }

  std::vector<Index> members_;
  std::vector<bool> is_member_;
  std::vector<std::vector<double>> rows_;  // of the lower triangle
};

}  // namespace siadmm::fitting
