#pragma once

#include "kernels/backend.hpp"
#include "kernels/reference/backend.hpp"

namespace siadmm::kernels::reference {

std::unique_ptr<Stepper> make_stepper(ScalarBackend& backend, const Loop& loop);

/// One member's part of a slice, on one thread.
void run_rows(const RowLoop& loop, const Batch& batch, Index member, const Slice& slice);

}  // namespace siadmm::kernels::reference
