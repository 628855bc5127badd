#pragma once

#include "problem/statement.hpp"

namespace siadmm::problem {

/// The rows of A x + B y = b that do not follow from those before them.
struct IndependentRows {
  /// Refuses a row that contradicts others, and names them.
  explicit IndependentRows(const Statement& stated);

  Operator of(const Operator& matrix) const;
  Vector of(const Vector& v) const;

  std::vector<Index> kept;
  std::vector<std::string> notes;  // on the others, if there are any
};

/// Such as "rows 1, 4 and 7", from numbers that count from 0. A long list is cut short.
std::string name_numbers(const std::string& noun, const std::vector<Index>& numbers);

}  // namespace siadmm::problem
