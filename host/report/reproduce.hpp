#pragma once

#include "report/run.hpp"

namespace siadmm::report {

OutputTable lasso_table(const Reproduction& r);
OutputTable regression_table(const Reproduction& r);

void write_reproduction(const io::OutputDirectory& out, const Reproduction& r);

}  // namespace siadmm::report
