#pragma once

#include "kernels/cuda/steppers.hpp"

namespace siadmm::kernels::cuda {

std::unique_ptr<Stepper> row_stepper(const RowLoop& loop, const Site& site);

}  // namespace siadmm::kernels::cuda
