#pragma once

#include <deque>

#include "problem/dense.hpp"

namespace siadmm::solver::newton {

/// Anderson's acceleration of a fixed-point iteration: the combination of the last few steps whose moves
/// cancel best. It removes as many slow directions as it remembers steps.
class Anderson {
 public:
  /// Takes a point and the move that the iteration would make from it, and returns where to go.
  problem::Vector next(const problem::Vector& point, const problem::Vector& move) {
    constexpr std::size_t kMemory = 4;
    problem::Vector plain = point + move;
    if (!steps_.empty() && move.norm() > 2 * steps_.back().move.norm()) steps_.clear();
    problem::Dense ends(point.size(), steps_.size());
    problem::Dense moves(point.size(), steps_.size());
    for (problem::Index k = 0; k < ends.cols(); ++k) {
      ends.col(k) = plain - steps_[k].end;
      moves.col(k) = move - steps_[k].move;
    }
    steps_.push_back({plain, move});
    if (steps_.size() > kMemory) steps_.pop_front();
    if (ends.cols() == 0) return plain;
    const problem::Vector jump = -(ends * problem::least_squares_solution(moves, move));
    if (!(jump.norm() > 0 && jump.allFinite())) return plain;
    // The iteration is linear only nearby.
    return plain + std::min(1.0, 0.5 * plain.norm() / jump.norm()) * jump;
  }

 private:
  struct Step {
    problem::Vector end;
    problem::Vector move;
  };
  std::deque<Step> steps_;
};

}  // namespace siadmm::solver::newton
