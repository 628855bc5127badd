// How a sweep's cells are shared out among the curves and panels of a figure.
#pragma once

#include <map>
#include "options/axes.hpp"
#include "report/heat_map.hpp"
#include "report/plot.hpp"

namespace siadmm::report {

class SweepView {
 public:
  using Along = const options::Axis*;
  using Axes = options::Lattice::Axes;

  /// An average at one of its places in the grid.
  struct Placed : Average {
    std::size_t place = 0;
  };

  /// Averages that differ only along some axes, in the order of the first of those.
  struct Group {
    Series series;  // with its label, panel and colour, and no points
    std::vector<const Placed*> members = {};
  };

  explicit SweepView(const SweepResult& sweep);

  /// A group for each combination of the axes other than these. A few of those are told apart by colour, if
  /// `plot` is given, and the rest by panel.
  std::vector<Group> groups_along(const Axes& along, Plot* plot = nullptr) const;

  const SweepCell& cell_of(const Average& average) const { return sweep_.cells[average.cells[0]]; }
  Flag flag_of(const Average& average) const;
  /// Its value, or its place if the axis has only names.
  double x_of(const Placed& average, Along along) const;
  /// With the x axis set up.
  Plot plot_along(Along along, std::string title, std::string y_label) const;

  /// The problem, and each setting that all the cells share and that a reader would ask about.
  std::string fixed_settings() const;

  options::Lattice lattice;
  std::map<std::size_t, Placed> by_place;

 private:
  bool has_only_names(Along along) const;
  Axes without_idle(const Average& average, Axes axes) const;
  Axes choose_colours(const Axes& free) const;

  const SweepResult& sweep_;
};

/// Recovery over the samples per coordinate and the density, if the sweep varies both: of the truth, which is
/// the phase diagram, and of the support of x*.
std::vector<HeatMap> recovery_maps(const SweepResult& sweep, const SweepView& view);

}  // namespace siadmm::report
