// A cross-validated LASSO path. read_table() would take the same table from a file.
#include <iostream>
#include <siadmm/siadmm.hpp>

int main() {
  const char* csv =
      "area,age,rooms,price\n"
      "50,30,2,151\n72,5,3,238\n65,41,2,180\n110,12,5,341\n88,25,3,262\n43,8,1,149\n97,50,4,259\n120,3,4,"
      "386\n";
  const siadmm::Table table = siadmm::parse_table(csv, "houses", {.target = "price"});
  const siadmm::FitResult result = siadmm::fit(table, {.standardize = true, .folds = 4});
  const siadmm::Fit& best = result.path[result.chosen];
  std::cout << "alpha " << best.alpha << ", intercept " << best.intercept << '\n';
  for (std::size_t j = 0; j < result.features.size(); ++j)
    std::cout << result.features[j] << ' ' << best.coefficients[j] << '\n';
  return result.status == siadmm::Status::ok ? 0 : 1;
}
