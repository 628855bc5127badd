#include "siadmm/reproduce.hpp"

#include "study/paper_figures.hpp"
#include "study/study.hpp"

namespace siadmm {
namespace {

using Family = Problem::Family;

struct Experiment {
  Family family;
  std::uint64_t n;
  Preset preset;
  Method method;
  std::optional<double> rho;
  std::uint64_t samples;
  double ball = 50;

  bool operator==(const Experiment&) const = default;
};

/// The reproduction is assembled twice: once to learn which experiments it needs, and once with their
/// results. A checkpoint numbers the experiments in the order in which they are first asked for.
struct Experiments {
  Result operator[](const Experiment& experiment) {
    const std::size_t index = std::ranges::find(wanted, experiment) - wanted.begin();
    if (index == wanted.size()) wanted.push_back(experiment);
    return results.empty() ? Result() : results.at(index).at(0);
  }

  std::vector<Experiment> wanted;
  std::vector<std::vector<Result>> results;
};

Experiment tuned(Family family, std::uint64_t n, std::uint64_t samples) {
  return {family, n, Preset::tuned, Method::si_admm, {}, samples};
}

Experiment on_lasso(Method method, std::uint64_t n, double rho, std::uint64_t samples) {
  return {Family::lasso, n, Preset::paper, method, rho, samples};
}

Experiment on_regression(const study::RegressionRow& row) {
  if (row.ball == 0) return {Family::regression, row.n, Preset::paper, Method::si_admm, 20, row.samples};
  return {Family::regression, row.n, Preset::paper, Method::dsa, 20, row.samples, row.ball};
}

PaperFigure lasso_figure(Experiments& all, std::uint64_t n, double rho, std::uint64_t samples) {
  PaperFigure figure{n, rho, n == 10, {all[tuned(Family::lasso, n, samples)]}};
  for (const Method method : {Method::si_admm, Method::sadm0, Method::sadm0_avg, Method::sadm1})
    figure.curves.push_back(all[on_lasso(method, n, rho, samples)]);
  return figure;
}

Reproduction assemble(Experiments& all, Reproduction r) {
  for (const auto& [method, reported] :
       {std::pair{Method::si_admm, &study::LassoRow::si_admm}, {Method::sadm0, &study::LassoRow::sadm0}}) {
    for (const study::LassoRow& p : study::kPaperLasso) {
      if (r.quick && p.outer == 80) continue;
      r.lasso.push_back({name_of(method), p.n, p.rho, p.samples, p.*reported, NAN,
                         all[on_lasso(method, p.n, p.rho, p.samples)],
                         all[tuned(Family::lasso, p.n, p.samples)]});
    }
  }
  for (const study::RegressionRow& p : study::kPaperRegression) {
    if (r.quick && p.n == 100) continue;
    r.regression.push_back({p.method, p.n, 20, p.samples, p.error, p.objective_gap, all[on_regression(p)],
                            all[tuned(Family::regression, p.n, p.samples)]});
  }
  const std::uint64_t samples = r.quick ? 100'000 : 1'000'000;
  r.lasso_figures = {lasso_figure(all, 10, 10, samples), lasso_figure(all, 10, 50, samples),
                     lasso_figure(all, 100, 20, 386'699)};
  study::RegressionRow row = study::kPaperRegression[0];
  r.regression_figure = {row.n, 20, true, {r.regression[0].tuned, r.regression[0].ours}};
  for (const double ball : {5e1, 5e3, 5e5}) {
    row.ball = ball;
    r.regression_figure.curves.push_back(all[on_regression(row)]);
  }
  return r;
}

}  // namespace

Reproduction reproduce(const Settings& settings, bool quick, const Execution& execution,
                       const Observer& observer) {
  Reproduction r{.quick = quick};
  study::Study::conduct(execution, [&](study::Study& study) {
    r.settings = study.prepare({.reps = settings.reps,
                                .seed = settings.seed,
                                .estimate = settings.estimate,
                                .backend = settings.backend,
                                .precision = settings.precision,
                                .threads = settings.threads,
                                .device = settings.device,
                                .pin_device = settings.pin_device,
                                .defaults = settings.defaults,
                                .named = settings.named});
    Experiments all;
    assemble(all, r);
    for (const Experiment& e : all.wanted) {
      Settings s = r.settings;
      std::tie(s.preset, s.method, s.rho, s.samples, s.ball) =
          std::tie(e.preset, e.method, e.rho, e.samples, e.ball);
      if (e.preset == Preset::paper) s.estimate.reset();
      s.bound = e.preset == Preset::paper && plan::traits_of(e.method).has_outer_loop;
      // The paper's regression budgets are whole loops on its own instance, but not on ours.
      s.remainder = Remainder::merge;
      const Instance instance{.n = e.n, .seed = e.family == Family::lasso ? kPaperLassoSeed : 0};
      study.add({problem::Model(study::make_instance(e.family, instance))}, s);
    }
    const solver::Machine& machine = study.choose_machine();
    r.settings.backend = machine.provider->name;
    r.settings.threads = machine.placement.threads;
    r.hardware = machine.hardware.description;
    const io::Json identity = io::settings_json(r);
    study.agree(identity, nullptr);
    all.results = study.run(identity, observer);
    const auto is_cut_short = [](const auto& own) {
      return own.empty() || own[0].status == Status::interrupted;
    };
    if (std::ranges::none_of(all.results, is_cut_short)) {
      r = assemble(all, r);
    } else if (study.leads()) {
      r.status = Status::interrupted;
    }
  });
  return r;
}

}  // namespace siadmm
