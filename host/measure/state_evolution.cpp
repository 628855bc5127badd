#include "measure/state_evolution.hpp"

#include <map>

#include "kernels/math/quantiles.hpp"

namespace siadmm::measure {
namespace {

/// Coordinates that are alike, in the units in which their features have variance 1.
struct Atom {
  double weight;  // of the penalty, relative to l1
  double size;    // of the truth
  double count;
};

/// Many sizes are replaced by the means of bins that are 1% wide.
std::vector<Atom> atoms_of(const problem::Vector& truth, const problem::Vector& variances) {
  const auto bin = [](double value) { return std::round(100 * std::log(value)); };
  std::map<std::pair<double, double>, Atom> bins;
  for (kernels::Index i = 0; i < truth.size(); ++i) {
    const double deviation = std::sqrt(variances[i]);
    const double size = deviation * std::abs(truth[i]);
    Atom& atom = bins[{bin(deviation), bin(size)}];
    atom = {atom.weight + 1 / deviation, atom.size + size, atom.count + 1};
  }
  std::vector<Atom> atoms;
  atoms.reserve(bins.size());
  for (const auto& [key, sum] : bins)
    atoms.push_back({sum.weight / sum.count, sum.size / sum.count, sum.count});
  return atoms;
}

struct State {
  TruthScore score{0, 0, 0};
  double slope = 0;  // of the risk, in tau^2
  double tau = 0;
};

/// Each estimate is its truth plus normal noise of deviation tau, soft-thresholded at alpha * tau * weight.
State threshold(const std::vector<Atom>& atoms, double alpha, double tau) {
  using kernels::normal_tail;
  const auto density = [](double z) { return std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi); };
  State state{.tau = tau};
  for (const auto& [weight, size, count] : atoms) {
    const double a = alpha * weight;
    const double mean = size / tau;
    const double kept = normal_tail(a - mean) + normal_tail(a + mean);
    const double zeroed = normal_tail(mean - a) - normal_tail(a + mean);
    const double slope = (1 + a * a) * kept - (a - mean) * density(a + mean) - (a + mean) * density(a - mean);
    state.slope += count * slope;
    state.score.risk += count * (tau * tau * slope + size * size * zeroed);
    state.score.selected += count * kept;
    state.score.true_positives += size > 0 ? count * kept : 0;
  }
  return state;
}

/// Solves samples * tau^2 = noise + risk. The risk is concave in tau^2, so Newton's steps fall to the root
/// from above. There is none if alpha is too small.
std::optional<State> fixed_point(const std::vector<Atom>& atoms, double alpha, double noise, double samples) {
  constexpr double kFarAbove = 1e100;
  State state = threshold(atoms, alpha, kFarAbove);
  if (state.slope >= samples) return {};
  double unexplained = noise;  // the intercept of the tangent to noise + risk
  for (const Atom& atom : atoms) unexplained += atom.count * atom.size * atom.size;
  for (int step = 0; step < 100; ++step) {
    const double tau = std::sqrt(std::max(unexplained / (samples - state.slope), 1 / kFarAbove));
    if (tau > state.tau * (1 - 1e-12)) break;
    state = threshold(atoms, alpha, tau);
    unexplained = noise + state.score.risk - tau * tau * state.slope;
  }
  return state;
}

double l1_of(const State& state, double alpha, double samples) {
  return 2 * alpha * state.tau * (1 - state.score.selected / samples);
}

/// Where the truth is recovered without noise, one alpha has a whole range of fixed points, and the search
/// ends at the top of it. The penalty says which of them is meant. Elsewhere this moves tau only by the
/// search's tolerance.
State lower_to_l1(const std::vector<Atom>& atoms, double alpha, State state, double l1, double samples) {
  for (double fall = 64; fall > 1e-10; fall /= 2) {
    const State lower = threshold(atoms, alpha, state.tau * std::exp(-fall));
    if (l1_of(lower, alpha, samples) > l1) state = lower;
  }
  return state;
}

}  // namespace

std::optional<TruthScore> state_evolution(const problem::Model& model, double samples) {
  const auto [stated, penalty] = model.in_own_units();
  const problem::StatedLoss& f = stated.f;
  const bool is_independent = f.autoregressive ? f.autoregressive->correlation == 0 : f.matrix.is_diagonal();
  const double l1 = penalty->l1[0];
  if (!is_independent || !penalty->l2.isZero(0) || f.feature_df <= 4 ||
      (l1 == 0 && samples <= static_cast<double>(f.dimension)))
    return {};
  const problem::Vector variances = f.matrix * problem::Vector(problem::Vector::Ones(f.dimension));
  if (variances.minCoeff() <= 0) return {};

  // The weight that an alpha stands for rises with it.
  const std::vector<Atom> atoms = atoms_of(f.centre, variances);
  std::optional<State> above;
  double low = std::log(1e-9 * std::sqrt(variances.minCoeff()));
  double high = std::log(1e15 * std::sqrt(variances.maxCoeff()));
  while (high - low > 1e-10) {
    const double middle = (low + high) / 2;
    const std::optional<State> state = fixed_point(atoms, std::exp(middle), f.variance_of_noise(), samples);
    const bool is_above = state && l1_of(*state, std::exp(middle), samples) > l1;
    (is_above ? high : low) = middle;
    if (is_above) above = state;
  }
  if (!above) return {};
  return (l1 > 0 ? lower_to_l1(atoms, std::exp(high), *above, l1, samples) : *above).score;
}

}  // namespace siadmm::measure
