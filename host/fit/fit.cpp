#include "siadmm/fit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "fit/batch.hpp"
#include "siadmm/error.hpp"
#include "solver/check_settings.hpp"
#include "statistics.hpp"

namespace siadmm::fitting {
namespace {

/// Whether the p x p moments of this many samples are worth their memory.
bool worth_grams(const Design& design, std::size_t samples) {
  return design.size() <= design.count() &&
         std::pow(design.size(), 2) * static_cast<double>(samples) <= 1 << 24;
}

/// The smallest alpha at which every coefficient is 0. Ridge has none, and borrows it as glmnet does.
double find_alpha_max(const Sample& whole) {
  const Design& d = whole.design();
  if (d.size() == 0) return 0;
  return (whole.pull_at_zero().array().abs() / whole.penalty_factors().array()).maxCoeff() * d.target_scale /
         std::max(d.l1_ratio, 1e-3);
}

std::vector<double> choose_alphas(const Design& design, const FitOptions& options, double alpha_max) {
  std::vector<double> alphas = options.alphas;
  const double last = design.size() < design.count() ? 1e-3 : 1e-2;
  for (std::uint64_t k = 0; options.alphas.empty() && k < options.path_length; ++k) {
    alphas.push_back(alpha_max *
                     std::pow(last, static_cast<double>(k) / static_cast<double>(options.path_length - 1)));
  }
  std::ranges::sort(alphas, std::greater<>());
  alphas.erase(std::unique(alphas.begin(), alphas.end()), alphas.end());
  return alphas;
}

Fit in_table_units(const PendingFit& member, double tol) {
  const Design& d = member.sample().design();
  const Vector kept = member.point().cwiseQuotient(d.scale) * d.target_scale;
  const Certificate& c = member.certificate();
  const double squared_scale = d.target_scale * d.target_scale;
  Fit fit{member.alpha(),
          std::vector<double>(d.all_features),
          d.target_centre + d.target_scale * member.sample().intercept(member.point()) - d.centre.dot(kept),
          c.objective * squared_scale,
          c.gap * squared_scale,
          c.relative,
          member.meets(tol),
          member.outer(),
          {}};
  for (Index j = 0; j < d.size(); ++j) fit.coefficients[d.kept[j]] = kept[j] + 0.0;  // no negative zeros
  return fit;
}

/// The stages of one command, which share the design, the batch and the progress.
class Fitter {
 public:
  Fitter(const Design& design, const FitOptions& options, const Observer& observer, FitResult& result)
      : design_(design), options_(options), observer_(observer), result_(result), batch_(design, options) {
    result.backend = batch_.machine().provider->name;
    result.hardware = batch_.machine().hardware.description;
  }

  void fit_path() {
    const Sample whole(design_, Vector::Constant(design_.count(), 1 / static_cast<double>(design_.count())),
                       worth_grams(design_, 1));
    result_.alpha_max = find_alpha_max(whole);
    alphas_ = choose_alphas(design_, options_, result_.alpha_max);
    planned_ = static_cast<double>(alphas_.size() * (1 + options_.folds) + options_.resamples);
    std::vector<PendingFit> members;
    for (const double alpha : alphas_) members.emplace_back(whole, alpha);
    solve(members);
    for (const PendingFit& member : members) result_.path.push_back(in_table_units(member, options_.tol));
    result_.chosen = alphas_.size() - 1;
  }

  void cross_validate() {
    const std::vector<std::uint64_t> fold_of =
        assign_folds(design_.count(), options_.folds, options_.machine.seed);
    const auto training_weights = [&](std::uint64_t fold) {
      const Vector inside =
          Vector::NullaryExpr(design_.count(), [&](Index row) { return fold_of[row] == fold ? 0.0 : 1.0; });
      return Vector(inside / inside.sum());
    };
    std::vector<kernels::Moments> errors(alphas_.size());
    const bool whole = fit_samples(
        options_.folds, training_weights, alphas_, [&](const PendingFit& member, std::size_t alpha) {
          const auto held_out = member.sample().weights().array() == 0;
          const double squares =
              held_out.select(member.sample().residuals(member.point()).array().square(), 0).sum();
          errors[alpha] = errors[alpha] + kernels::moments_of(std::pow(design_.target_scale, 2) * squares /
                                                                  static_cast<double>(held_out.count()),
                                                              HUGE_VAL);
        });
    if (!whole) return;
    std::vector<Fit>& path = result_.path;
    for (std::size_t k = 0; k < path.size(); ++k) path[k].cv_error = summarise(errors[k]);
    const auto best = std::ranges::min_element(path, {}, [](const Fit& fit) { return fit.cv_error->mean; });
    result_.chosen = best - path.begin();
    const double within = best->cv_error->mean + best->cv_error->std_error;
    result_.alpha_one_std_error =
        std::find_if(path.begin(), best, [&](const Fit& fit) { return fit.cv_error->mean <= within; })->alpha;
  }

  void bootstrap() {
    std::vector<std::vector<double>> draws(design_.all_features + 1);
    const auto weights = [&](std::uint64_t resample) {
      return resample_weights(design_.count(), resample, options_.machine.seed);
    };
    const bool whole = fit_samples(options_.resamples, weights, {alphas_[result_.chosen]},
                                   [&](const PendingFit& member, std::size_t /*alpha*/) {
                                     const Fit fit = in_table_units(member, options_.tol);
                                     for (Index j = 0; j < design_.all_features; ++j)
                                       draws[j].push_back(fit.coefficients[j]);
                                     draws.back().push_back(fit.intercept);
                                   });
    if (!whole) return;
    for (const std::vector<double>& values : draws) {
      const auto selected = static_cast<double>(std::ssize(values) - std::ranges::count(values, 0.0));
      result_.bootstrap.push_back(
          {selected / static_cast<double>(values.size()), quantile(values, 0.025), quantile(values, 0.975)});
    }
  }

 private:
  /// Fits every alpha on each of `count` samples, as many at once as memory allows.
  template <class Weights, class Use>
  bool fit_samples(std::uint64_t count, const Weights& weights_of, const std::vector<double>& alphas,
                   const Use& use) {
    const std::uint64_t at_once = std::max<std::size_t>(1, batch_.capacity() / alphas.size());
    for (std::uint64_t first = 0; first < count && result_.status != Status::interrupted; first += at_once) {
      const std::uint64_t size = std::min(at_once, count - first);
      std::vector<Sample> samples;
      for (std::uint64_t k = 0; k < size; ++k)
        samples.emplace_back(design_, weights_of(first + k), alphas.size() > 1 && worth_grams(design_, size));
      std::vector<PendingFit> members;
      for (const Sample& sample : samples) {
        for (const double alpha : alphas) members.emplace_back(sample, alpha);
      }
      solve(members);
      for (std::size_t m = 0; m < members.size(); ++m) use(members[m], m % alphas.size());
    }
    return result_.status != Status::interrupted;
  }

  void solve(std::span<PendingFit> members) {
    for (std::size_t first = 0; first < members.size() && result_.status != Status::interrupted;
         first += batch_.capacity()) {
      solve_batch(members.subspan(first, std::min(batch_.capacity(), members.size() - first)));
    }
  }

  void solve_batch(std::span<PendingFit> members) {
    const bool whole = batch_.solve(members, [&](double fraction) {
      const double done = static_cast<double>(result_.fits) + fraction * static_cast<double>(members.size());
      return !observer_ || observer_({done / planned_, {}});
    });
    result_.fits += members.size();
    for (const PendingFit& member : members) {
      result_.unconverged += member.meets(options_.tol) ? 0 : 1;
      result_.worst_relative_gap = std::max(result_.worst_relative_gap, member.certificate().relative);
    }
    result_.status = !whole                    ? Status::interrupted
                     : result_.unconverged > 0 ? Status::not_converged
                                               : Status::ok;
  }

  const Design& design_;
  const FitOptions& options_;
  const Observer& observer_;
  FitResult& result_;
  FitBatch batch_;
  std::vector<double> alphas_;
  double planned_ = 1;
};

void check_fit(const Table& table, const FitOptions& o) {
  using solver::require;
  solver::check_settings(o.machine);
  if (!table.row_starts.empty() || !table.weights.empty() || !table.groups.empty() || o.positive ||
      !o.penalty_weights.empty() || !o.named_penalty_weights.empty() || !o.fold_of.empty() ||
      o.alpha_min_ratio || o.method == FitMethod::descent)
    throw InvalidInput(
        "sparse tables, weights, groups, own folds, positive, alpha_min_ratio and descent are not "
        "implemented");
  if (!table.target)
    throw InvalidInput("--target is missing: name the column to predict, or give its number");
  if (table.rows == 0 || table.values.size() != table.rows * table.names.size() ||
      *table.target >= table.names.size())
    throw InvalidInput(
        "the table needs at least one row, a value for each row and name, and a target among the names");
  if (!std::ranges::all_of(table.values, [](double v) { return std::isfinite(v); }))
    throw InvalidInput("the table holds a value that is not finite");
  if (table.names.size() < 2) throw InvalidInput("the table has no column beside the target");
  for (const double alpha : o.alphas)
    require(alpha >= 0 && std::isfinite(alpha), "alpha", alpha, "finite and at least 0");
  require(o.path_length >= 2 && o.path_length <= 10'000, "path-length", o.path_length,
          "between 2 and 10,000");
  require(o.l1_ratio >= 0 && o.l1_ratio <= 1, "l1-ratio", o.l1_ratio, "between 0 and 1");
  require(o.tol > 0 && o.tol < 1, "tol", o.tol, "above 0 and below 1");
  require(o.outer >= 1, "outer", o.outer, "at least 1");
  require(o.folds != 1 && o.folds <= table.rows, "cv", o.folds, "at least 2, and at most the number of rows");
  const double kept_bytes =
      sizeof(double) * static_cast<double>(table.names.size()) * static_cast<double>(o.resamples);
  require(o.resamples != 1 && kept_bytes < kernels::free_host_bytes() / 2, "bootstrap", o.resamples,
          "at least 2, and its coefficients must fit in memory");
  if (o.resamples > 0 && o.folds == 0 && o.alphas.size() != 1) {
    throw InvalidInput("--bootstrap needs one alpha: give a single --alpha, or --cv to pick it");
  }
}

}  // namespace
}  // namespace siadmm::fitting

namespace siadmm {

FitResult fit(const Table& table, const FitOptions& options, const Observer& observer) try {
  using kernels::Index;
  const Stopwatch clock;
  fitting::check_fit(table, options);
  FitResult result;
  result.rows = table.rows;
  result.target = table.names[*table.target];
  result.features = table.names;
  result.features.erase(result.features.begin() + static_cast<std::ptrdiff_t>(*table.target));

  const fitting::Design design(table, options);
  result.scales.resize(result.features.size());
  for (Index j = 0; j < design.size(); ++j) result.scales[design.kept[j]] = design.scale[j];
  fitting::Fitter fitter(design, options, observer, result);
  fitter.fit_path();
  if (options.folds > 0) fitter.cross_validate();
  if (options.resamples > 0) fitter.bootstrap();

  if (const Index constant = design.all_features - design.size(); constant > 0) {
    result.warnings.push_back(
        fmt::format("{} constant column{} the coefficient 0", constant, constant == 1 ? " gets" : "s get"));
  }
  if (result.alpha_one_std_error && result.path.size() > 1 && result.chosen + 1 == result.path.size()) {
    result.warnings.emplace_back(
        "cross-validation picked the smallest alpha tried; a smaller one may be better still");
  }
  if (result.status == Status::not_converged) {
    result.warnings.push_back(
        fmt::format("not converged: {} of {} fits miss --tol {} after {} outer iterations, with a relative "
                    "duality gap of up to {:.3g}; "
                    "raise --outer or --tol",
                    result.unconverged, result.fits, options.tol, options.outer, result.worst_relative_gap));
  }
  result.seconds = clock.seconds();
  return result;
} catch (...) {
  solver::rethrow_as_public();
}

FitResult fit_arrays(const Arrays& arrays, const FitOptions& options, const Observer& observer) {
  const MatrixView& x = arrays.features;
  if (std::visit([](auto starts) { return !starts.empty(); }, x.starts))
    throw InvalidInput("sparse features are not implemented");
  if (x.values.size() != x.rows * x.cols || arrays.target.size() != x.rows)
    throw InvalidInput("the features need a value for each row and column, and the target one for each row");
  Table table{.names = arrays.names, .rows = x.rows, .target = x.cols};
  for (std::size_t j = 0; arrays.names.empty() && j < x.cols; ++j)
    table.names.push_back(fmt::format("x{}", j));
  table.names.push_back(arrays.target_name);
  for (std::size_t i = 0; i < x.rows; ++i) {
    for (std::size_t j = 0; j < x.cols; ++j)
      table.values.push_back(x.values[x.by_columns ? j * x.rows + i : i * x.cols + j]);
    table.values.push_back(arrays.target[i]);
  }
  table.weights.assign(arrays.weights.begin(), arrays.weights.end());
  table.groups.assign(arrays.groups.begin(), arrays.groups.end());
  return fit(table, options, observer);
}

}  // namespace siadmm
