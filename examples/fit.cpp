// A cross-validated LASSO path, and a prediction. read_table() would take the same tables from files.
#include <iostream>
#include <siadmm/siadmm.hpp>

int main() {
  const char* csv =
      "area,age,side,price\n"
      "50,30,east,151\n72,5,west,238\n65,41,east,180\n110,12,west,341\n"
      "88,25,west,262\n43,8,east,149\n97,50,east,259\n120,3,west,386\n";
  siadmm::TableOptions columns{.target = "price", .categorical = {"side"}};
  const siadmm::FitResult result =
      siadmm::fit(siadmm::parse_table(csv, "houses", columns), {.standardize = true, .folds = 4});
  const siadmm::Fit& best = result.path[result.chosen];
  std::cout << "alpha " << best.alpha << ", intercept " << best.intercept << '\n';
  for (std::size_t j = 0; j < result.features.size(); ++j)
    std::cout << result.features[j] << ' ' << best.coefficients[j] << '\n';

  columns.target.clear();
  const siadmm::Table for_sale = siadmm::parse_table("side,age,area\nwest,20,80\n", "for sale", columns);
  std::cout << "prediction " << siadmm::predict(siadmm::saved_fit(result), for_sale)[0] << '\n';
  return result.status == siadmm::Status::ok ? 0 : 1;
}
