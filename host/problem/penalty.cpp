#include "problem/penalty.hpp"
#include <fmt/core.h>

#include "kernels/math/simplex.hpp"

namespace siadmm::problem {
namespace {

using kernels::PenaltyKind;

kernels::Penalty view_of(const Penalty& penalty) {
  // Array has no read-only flavour, and a penalty only reads its parameters.
  return penalty.placed([](const Vector& v) {
    return kernels::Array{const_cast<double*>(v.data()), v.size(), 1};
  });
}

/// Refuses a sum that no point of the box has.
Vector sums_of(const Box& given, const Penalty& box, const Field& field) {
  constexpr double kRounding = 1e-13;
  const double most = field.vector({given.total.value_or(given.budget.value_or(0))}, 1)[0];
  if (box.lower.sum() - kRounding * box.lower.lpNorm<1>() > most)
    field.refuse(fmt::format("is {}, but the lower bounds add up to {}", most, box.lower.sum()));
  if (given.total && box.upper.sum() + kRounding * box.upper.lpNorm<1>() < most)
    field.refuse(fmt::format("is {}, but the upper bounds add up to {}", most, box.upper.sum()));
  return Vector{{given.total.value_or(-HUGE_VAL), most}};
}

}  // namespace

PenaltyCapabilities Penalty::can() const {
  if (!is_custom()) {
    switch (kind) {
      case PenaltyKind::elastic_net:
        return {.is_separable = true, .makes_zeros = true, .runs_on_device = true, .has_known_value = true};
      case PenaltyKind::group_l1:
        return {.is_separable = false, .makes_zeros = true, .runs_on_device = true, .has_known_value = true};
      case PenaltyKind::box:
        return {.is_separable = !has_sum(),
                .makes_zeros = false,
                .runs_on_device = true,
                .has_known_value = true};
    }
  }
  return {.is_separable = false, .makes_zeros = false, .runs_on_device = false, .has_known_value = false};
}

double Penalty::strong_convexity() const {
  return !is_custom() && kind == PenaltyKind::elastic_net ? l2.minCoeff() : 0;
}

Penalty Penalty::scaled(const Vector& units) const {
  Penalty other = *this;
  if (is_custom()) {
    other.custom.prox = [own = custom.prox, unit = units[0]](std::span<double> v, double step) {
      for (double& entry : v) entry *= unit;
      own(v, step * unit * unit);
      for (double& entry : v) entry /= unit;
    };
    return other;
  }
  switch (kind) {
    case PenaltyKind::elastic_net:
      other.l1 = l1[0] * units;
      other.l2 = l2[0] * units.cwiseAbs2();
      break;
    case PenaltyKind::box:
      other.lower = lower.cwiseQuotient(units);
      other.upper = upper.cwiseQuotient(units);
      other.sums /= units[0];
      break;
    case PenaltyKind::group_l1:
      other.l1 *= units[0];
      break;
  }
  return other;
}

void Penalty::prox(Vector& v, const Vector& step) const {
  if (is_custom()) return custom.prox({v.data(), static_cast<std::size_t>(v.size())}, step[0]);
  const kernels::Penalty view = view_of(*this);
  if (has_sum()) return kernels::SummedBox(view, v.size(), 0, 1).project(v.data());
  const kernels::MemberPenalty own(view, 0, 1);
  for (Index g = 0; g < view.groups(v.size()); ++g) own.prox(v.data(), g, {step.data(), 1});
}

bool Penalty::sum_allows(const Vector& move, double share) const {
  return !has_sum() || (has_total() ? std::abs(move.sum()) : move.sum()) <= share * move.lpNorm<1>();
}

// The coordinates with slopes above the price go to their upper bounds, and the others to their lower ones.
double Penalty::price_of_sum(const Vector& slopes) const {
  if (!has_sum()) return 0;
  std::vector<double> prices = to_std(slopes);
  std::ranges::sort(prices);
  const auto is_too_low = [&](double price) {
    return !((slopes.array() > price).select(upper, lower).sum() <= sums[1]);
  };
  const double price = *std::ranges::partition_point(prices.begin(), prices.end() - 1, is_too_low);
  return has_total() ? price : std::max(0.0, price);
}

void Penalty::settle_sum(Vector& v) const {
  if (has_sum()) kernels::SummedBox(view_of(*this), v.size(), 0, 1).settle(v.data());
}

double Penalty::value(const Vector& v) const {
  if (is_custom()) return NAN;
  const kernels::Penalty view = view_of(*this);
  const kernels::MemberPenalty own(view, 0, 1);
  double sum = 0;
  for (Index g = 0; g < view.groups(v.size()); ++g) sum += own.value(v.data(), g);
  return sum;
}

Penalty make_penalty(const L1& penalty, Index size, const Field& field) {
  return make_penalty(ElasticNet{penalty.weight, 1}, size, field);
}

Penalty make_penalty(const ElasticNet& penalty, Index /*size*/, const Field& field) {
  const double weight = (field / "weight").non_negative(penalty.weight);
  if (!(penalty.l1_ratio >= 0 && penalty.l1_ratio <= 1)) {
    (field / "l1_ratio").refuse(fmt::format("is {}; it must be between 0 and 1", penalty.l1_ratio));
  }
  return {PenaltyKind::elastic_net, Vector::Constant(1, weight * penalty.l1_ratio),
          Vector::Constant(1, weight * (1 - penalty.l1_ratio))};
}

Penalty make_penalty(const GroupL1& penalty, Index size, const Field& field) {
  Vector starts = Vector::Zero(std::ssize(penalty.groups) + 1);
  for (Index g = 0; g + 1 < starts.size(); ++g) {
    if (penalty.groups[g] == 0) (field / "groups").refuse("has an empty group");
    starts[g + 1] = starts[g] + static_cast<double>(penalty.groups[g]);
  }
  if (starts.maxCoeff() != static_cast<double>(size)) {
    (field / "groups")
        .refuse(
            fmt::format("has sizes that add up to {}, but y has {} coordinates", starts.maxCoeff(), size));
  }
  return {.kind = PenaltyKind::group_l1,
          .l1 = Vector::Constant(1, (field / "weight").non_negative(penalty.weight)),
          .group_starts = starts};
}

Penalty make_penalty(const Box& penalty, Index size, const Field& field) {
  Penalty made{
      .kind = PenaltyKind::box,
      .lower = (field / "lower")
                   .vector(penalty.lower.empty() ? std::vector{-HUGE_VAL} : penalty.lower, size, true),
      .upper = (field / "upper")
                   .vector(penalty.upper.empty() ? std::vector{HUGE_VAL} : penalty.upper, size, true)};
  for (Index i = 0; i < size; ++i) {
    if (made.lower[i] > made.upper[i] || made.lower[i] == HUGE_VAL || made.upper[i] == -HUGE_VAL) {
      (field / "lower")
          .refuse(fmt::format("is {} and upper is {} at coordinate {}, so the box is empty", made.lower[i],
                              made.upper[i], i + 1));
    }
  }
  if (penalty.total && penalty.budget) (field / "budget").refuse("is given beside total; give only one");
  if (size > 0 && (penalty.total || penalty.budget.value_or(HUGE_VAL) != HUGE_VAL))
    made.sums = sums_of(penalty, made, field / (penalty.total ? "total" : "budget"));
  return made;
}

Penalty make_penalty(const CustomPenalty& penalty, Index /*size*/, const Field& field) {
  if (!penalty.prox) (field / "prox").refuse("is not set");
  return {.l1 = Vector::Zero(1), .l2 = Vector::Zero(1), .custom = penalty};
}

}  // namespace siadmm::problem
