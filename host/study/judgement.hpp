#pragma once

#include "siadmm/result.hpp"
#include "study/record.hpp"

namespace siadmm::study {

/// Gives a merged result its status, its findings, and the warnings that they call for.
void judge(const Job& job, std::vector<Record>& ranges, std::size_t variant, bool complete, Result& result);

}  // namespace siadmm::study
