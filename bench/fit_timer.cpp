#include "bench/fit_timer.hpp"

#include "siadmm/fit.hpp"
#include "statistics.hpp"

namespace siadmm::bench {

double seconds_to_fit_arrays(const std::string& path, double alpha, int calls) {
  const Table table = read_table(path);
  const std::size_t width = table.names.size();
  std::vector<double> columns(table.values.size());
  for (std::size_t k = 0; k < columns.size(); ++k)
    columns[k % width * table.rows + k / width] = table.values[k];
  const std::span<const double> all = columns;
  const Arrays arrays{{table.rows, width - 1, all.subspan(table.rows), true}, all.first(table.rows)};
  std::vector<double> seconds(calls);
  for (double& each : seconds) each = fit_arrays(arrays, {.alphas = {alpha}}).seconds;
  return quantile(seconds, 0.5);
}

}  // namespace siadmm::bench
