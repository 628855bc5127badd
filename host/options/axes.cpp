#include "options/axes.hpp"

namespace siadmm::options {

std::span<const Axis> axes() {
  static const std::vector<Axis> kRows{
      {"n", "n", field<&Grid::n>(), field<&SweepCell::n>()},
      {"density", "density", field<&Grid::density>(), field<&SweepCell::density>()},
      {"correlation", "correlation", field<&Grid::correlation>(), field<&SweepCell::correlation>(), false},
      {"noise_variance", "noise variance", field<&Grid::noise_variance>(),
       field<&SweepCell::noise_variance>()},
      {"samples", "samples", field<&Grid::samples>(), field<&SweepCell::samples>()},
      {"samples_per_n", "samples per coordinate", field<&Grid::samples_per_n>(),
       field<&SweepCell::samples_per_n>()},
      {"method", "method", field<&Grid::method>(), field<&SweepCell::method>()},
      {"rho", "ρ", field<&Grid::rho>(), field<&SweepCell::rho>()},
      {"l1", "l1", field<&Grid::l1>(), field<&SweepCell::l1>()},  // last, since its cells share their samples
  };
  return kRows;
}

const Axis* find_axis(std::string_view name) {
  const auto found = std::ranges::find(axes(), name, &Axis::name);
  return found == axes().end() ? nullptr : &*found;
}

}  // namespace siadmm::options
