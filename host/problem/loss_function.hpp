#pragma once

#include "problem/statement.hpp"

namespace siadmm::problem {

/// Checks a loss's kind, threshold, ridge, noise and labels, and puts them into `stated`, which has the rest.
/// What the user should hear of them goes to the statement.
void state_function(const GaussianLoss& loss, const Field& field, StatedLoss& stated, Statement& statement);
void state_function(const TableLoss& loss, const Field& field, StatedLoss& stated, Statement& statement);

}  // namespace siadmm::problem
