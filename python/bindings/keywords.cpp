#include "keywords.hpp"

namespace siadmm::python {
namespace {

/// What a fit shares with a run.
Settings machine_of(nb::handle keywords) {
  const Fields read{keywords};
  Settings s;
  read("seed", s.seed);
  read("backend", s.backend);
  read("precision", s.precision);
  read("threads", s.threads);
  std::optional<int> device;
  read("device", device);
  s.device = device.value_or(s.device);
  s.pin_device = device.has_value();
  return s;
}

}  // namespace

Instance instance_of(nb::handle keywords) {
  const Fields read{keywords};
  Instance instance;
  read("n", instance.n);
  read("l1", instance.l1);
  read("instance_seed", instance.seed);
  read("density", instance.density);
  read("correlation", instance.correlation);
  read("noise_variance", instance.noise_variance);
  return instance;
}

Settings settings_of(nb::handle keywords) {
  const Fields read{keywords};
  Settings s = machine_of(keywords);
  read("method", s.method);
  read("preset", s.preset);
  read("outer", s.outer);
  read("samples", s.samples);
  read("samples_per_n", s.samples_per_n);
  read("tol", s.tol);
  read("reps", s.reps);
  read("first_rep", s.first_rep);
  read("rho", s.rho);
  read("gamma", s.gamma);
  read("P", s.P);
  read("Q", s.Q);
  read("steps", s.steps);
  read("schedule", s.schedule);
  read("inner", s.inner);
  read("eta", s.eta);
  read("power", s.power);
  read("floor", s.floor);
  read("remainder", s.remainder);
  read("estimate", s.estimate);
  read("blocks", s.blocks);
  read("ball", s.ball);
  read("bound", s.bound);
  read("measure", s.measure);
  read("scale", s.scale);
  read("adapt", s.adapt);
  return s;
}

Grid grid_of(nb::handle keywords) {
  const Fields read{keywords};
  Grid grid;
  read("problem", grid.family);
  read("instance_seed", grid.instance_seed);
  read("n", grid.n);
  read("method", grid.method);
  read("rho", grid.rho);
  read("l1", grid.l1);
  read("density", grid.density);
  read("correlation", grid.correlation);
  read("noise_variance", grid.noise_variance);
  read("samples", grid.samples);
  read("samples_per_n", grid.samples_per_n);
  read("exact_lasso", grid.exact_lasso);
  return grid;
}

CompareOptions compare_options_of(nb::handle keywords) {
  const Fields read{keywords};
  CompareOptions options;
  read("reps", options.reps);
  read("backends", options.backends);
  read("tol", options.tol);
  return options;
}

FitOptions fit_options_of(nb::handle keywords) {
  const Fields read{keywords};
  FitOptions options{.machine = machine_of(keywords)};
  read("alpha", options.alphas);
  read("path_length", options.path_length);
  read("alpha_min_ratio", options.alpha_min_ratio);
  bool fixed_grid = false;
  read("fixed_grid", fixed_grid);
  options.extend_grid = !fixed_grid;
  read("l1_ratio", options.l1_ratio);
  read("standardize", options.standardize);
  read("intercept", options.intercept);
  read("positive", options.positive);
  read("penalty_weights", options.penalty_weights);
  read("named_penalty_weights", options.named_penalty_weights);
  read("cv", options.folds);
  read("folds", options.fold_of);
  read("bootstrap", options.resamples);
  read("resample", options.resample);
  read("method", options.method);
  read("tol", options.tol);
  read("outer", options.outer);
  return options;
}

TableOptions table_options_of(nb::handle keywords) {
  const Fields read{keywords};
  TableOptions options{.sparse = true};
  read("target", options.target);
  read("drop", options.drop);
  read("categorical", options.categorical);
  read("weights", options.weights);
  read("fold_groups", options.fold_groups);
  read("missing", options.missing);
  read("format", options.format);
  read("delimiter", options.delimiter);
  read("decimal", options.decimal);
  read("header", options.header);
  read("index_base", options.index_base);
  return options;
}

SavedFit saved_fit_of(nb::handle fields) {
  const Fields read{fields};
  SavedFit fit;
  read("target", fit.target);
  read("features", fit.features);
  read("coefficients", fit.coefficients);
  read("intercept", fit.intercept);
  read("categorical", fit.categorical);
  read("status", fit.status);
  return fit;
}

}  // namespace siadmm::python
