// The phases in which a row depends on no other, so that several can be run on a few rows at a time.
#pragma once

#include <span>
#include <variant>
#include <vector>

#include "kernels/backend.hpp"

namespace siadmm::kernels::cpu {

struct Combine {
  Array out;
  std::vector<Term> terms;
};

struct ElasticNetProx {
  Array v;
  Array l1;
  Array l2;
  Array step;
};

struct ElasticNetValue {
  Array v;
  Array l1;
  Array l2;
};

struct Dot {
  Array a;
  Array b;
};

using RowPhase = std::variant<Combine, ElasticNetProx, ElasticNetValue, Dot>;

/// Some rows of one of `members` columns.
struct Stretch {
  Index member;
  Index members;
  Index first;
  Index end;
};

/// Runs the phases in order. If phase k is a sum over the rows, it is added to sums[k].
void run_row_phases(std::span<const RowPhase> phases, const Stretch& stretch, double* sums);

}  // namespace siadmm::kernels::cpu
