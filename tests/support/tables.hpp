#pragma once

#include <Eigen/Core>

#include "siadmm/table.hpp"

namespace siadmm::test {

/// The target is the last column.
inline Table make_table(const Eigen::MatrixXd& features, const Eigen::VectorXd& target) {
  Table table;
  for (Eigen::Index j = 0; j <= features.cols(); ++j) table.names.push_back("c" + std::to_string(j));
  table.rows = features.rows();
  table.target = features.cols();
  for (Eigen::Index r = 0; r < features.rows(); ++r) {
    for (const double value : features.row(r)) table.values.push_back(value);
    table.values.push_back(target[r]);
  }
  return table;
}

}  // namespace siadmm::test
