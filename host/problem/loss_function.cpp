#include "problem/statement.hpp"

#include <fmt/core.h>

#include "losses.hpp"
#include "names.hpp"

namespace siadmm::problem {
namespace {

void warn_if_given(const Field& field, bool is_changed, const std::string& reason, Statement& statement) {
  if (is_changed || field.is_given())
    statement.warnings.push_back(field.name() + " has no effect: " + reason);
}

template <class Given>
void state_kind_and_ridge(const Given& loss, const Field& field, StatedLoss& stated, Statement& statement) {
  if (static_cast<std::size_t>(loss.loss) >= names(loss.loss).size())
    (field / "loss").refuse("is not a loss");
  if (!(loss.threshold > 0 && std::isfinite(loss.threshold)))
    (field / "threshold").refuse(fmt::format("must be positive and finite, but is {}", loss.threshold));
  if (loss.loss != LossKind::huber)
    warn_if_given(field / "threshold", loss.threshold != Given().threshold, "it is for the huber loss",
                  statement);
  stated.function = function_of(loss.loss, loss.threshold);
  if ((field / "ridge").non_negative(loss.ridge) > 0)
    stated.ridge = Vector::Constant(stated.dimension, loss.ridge);
}

/// The two commonest labels are taken for the right ones.
[[noreturn]] void refuse_third_label(const Vector& labels, std::map<double, Index> counts,
                                     const Field& field) {
  std::array<double, 2> usual{};
  for (double& label : usual) {
    label = *std::ranges::max_element(labels, {}, [&](double own) { return counts[own]; });
    counts[label] = 0;
  }
  const auto third = std::ranges::find_if(labels, [&](double own) { return counts[own] > 0; });
  field.refuse(fmt::format("has a third label, {}, in row {}, beside {} and {}; this loss takes two labels",
                           *third, third - labels.begin() + 1, usual[0], usual[1]));
}

void sign_labels(Vector& labels, const Field& field, Statement& statement) {
  std::map<double, Index> counts;
  for (const double label : labels) ++counts[label];
  if (counts.size() > 2) refuse_third_label(labels, std::move(counts), field);
  const double negative = counts.size() == 2 ? counts.begin()->first : 0;
  if (counts.size() == 2 && (negative != -1 || counts.rbegin()->first != 1)) {
    statement.notes.push_back(fmt::format("took {} as the positive label of {}, and {} as the negative",
                                          counts.rbegin()->first, field.name(), negative));
  }
  for (double& label : labels) label = label > negative ? 1 : -1;
}

}  // namespace

void state_function(const GaussianLoss& loss, const Field& field, StatedLoss& stated, Statement& statement) {
  state_kind_and_ridge(loss, field, stated, statement);
  if (loss.loss != LossKind::squared && stated.matrix.is_scalar(0))
    (field / "covariance").refuse("is zero, so the loss is constant");
  if (takes_labels(loss.loss)) {
    const std::string reason = "a label is 1 with probability 1 / (1 + exp(-l'truth))";
    warn_if_given(field / "noise_variance", loss.noise_variance != GaussianLoss().noise_variance, reason,
                  statement);
    warn_if_given(field / "noise_df", loss.noise_df != HUGE_VAL, reason, statement);
    stated.noise_variance = 1;
    return;
  }
  const int least_df = loss.loss == LossKind::squared ? 2 : 1;
  if (!(loss.noise_df > least_df)) {
    (field / "noise_df")
        .refuse(fmt::format("must be above {} for the {} loss to have a finite mean, but is {}", least_df,
                            name_of(loss.loss), loss.noise_df));
  }
  if (loss.noise_variance > 0) {
    stated.noise_df = loss.noise_df;
  } else {
    warn_if_given(field / "noise_df", loss.noise_df != HUGE_VAL, "there is no noise", statement);
  }
}

void state_function(const TableLoss& loss, const Field& field, StatedLoss& stated, Statement& statement) {
  state_kind_and_ridge(loss, field, stated, statement);
  if (takes_labels(loss.loss)) sign_labels(stated.centre, field / "target", statement);
}

}  // namespace siadmm::problem
