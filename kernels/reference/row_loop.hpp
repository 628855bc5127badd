#pragma once

#include "kernels/backend.hpp"

namespace siadmm::kernels::reference {

/// One member's part of a slice, on one thread.
void run_rows(const RowLoop& loop, const Batch& batch, Index member, const Slice& slice);

}  // namespace siadmm::kernels::reference
