#include "kernels/reference/backend.hpp"

#include <algorithm>
#include <array>

#include "kernels/math/simplex.hpp"
#include "kernels/reference/memory.hpp"
#include "kernels/reference/steppers.hpp"

namespace siadmm::kernels::reference {
namespace {

// Rows go through a small buffer, because a later term may read what the sum replaces.
constexpr Index kRowsAtOnce = 256;

void add_term(const Term& term, Index member, Index members, Index first, Index count, double* sums) {
  const Column values = column_for(term.values, member, members);
  if (term.factor.empty()) {
    for (Index i = 0; i < count; ++i) sums[i] += term.scale * values[first + i];
    return;
  }
  const Column factor = column_for(term.factor, member, members);
  for (Index i = 0; i < count; ++i) sums[i] += term.scale * factor[first + i] * values[first + i];
}

}  // namespace

Hardware probe(int /*device*/) { return {true, "scalar loops on one core", available_host_bytes(), 1}; }

std::unique_ptr<Backend> open(const Batch& batch, const Placement& /*placement*/) {
  return std::make_unique<ScalarBackend>(batch);
}

void ScalarBackend::for_each(Index count, Index /*cost*/, const std::function<void(Index)>& task) {
  for (Index i = 0; i < count; ++i) task(i);
}

Array ScalarBackend::allocate(Index rows, Index cols) {
  return {storage_.emplace_back(rows * cols).data(), rows, cols};
}

void ScalarBackend::write(Array to, const double* from) { std::copy_n(from, to.size(), to.data); }

void ScalarBackend::read(Array from, double* to) { std::copy_n(from.data, from.size(), to); }

void ScalarBackend::combine(Array out, std::span<const Term> terms) {
  for_each(out.cols, out.rows, [&](Index member) {
    std::array<double, kRowsAtOnce> sums;
    for (Index first = 0; first < out.rows; first += kRowsAtOnce) {
      const Index count = std::min(kRowsAtOnce, out.rows - first);
      std::fill_n(sums.data(), count, 0.0);
      for (const Term& term : terms) add_term(term, member, out.cols, first, count, sums.data());
      std::copy_n(sums.data(), count, &out(first, member));
    }
  });
}

void ScalarBackend::multiply(Array out, double scale, Array matrix, bool transposed, Array in, bool add) {
  for_each(out.cols, matrix.size(), [&](Index member) {
    for (Index i = 0; i < out.rows; ++i) {
      double sum = 0;
      for (Index k = 0; k < in.rows; ++k) sum += (transposed ? matrix(k, i) : matrix(i, k)) * in(k, member);
      out(i, member) = scale * sum + (add ? out(i, member) : 0);
    }
  });
}

void ScalarBackend::solve_tridiagonal(Array v, Array feedback, Array gain) {
  for_each(v.cols, v.rows, [&](Index member) {
    double carried = 0;
    for (Index i = v.rows - 1; i >= 0; --i) {
      v(i, member) += carried;
      carried = feedback(i, 0) * v(i, member);
    }
    double previous = 0;
    for (Index i = 0; i < v.rows; ++i) {
      previous = gain(i, 0) * v(i, member) + feedback(i, 0) * previous;
      v(i, member) = previous;
    }
  });
}

void ScalarBackend::prox(Array v, const Penalty& penalty, Array step) {
  constexpr Index kPassesOfAProjection = 16;
  for_each(v.cols, v.rows * (penalty.sums.empty() ? 1 : kPassesOfAProjection), [&](Index member) {
    if (!penalty.sums.empty()) return SummedBox(penalty, v.rows, member, v.cols).project(&v(0, member));
    const MemberPenalty own(penalty, member, v.cols);
    const Column own_step = column_for(step, member, v.cols);
    for (Index g = 0; g < penalty.groups(v.rows); ++g) own.prox(&v(0, member), g, own_step);
  });
}

void ScalarBackend::add_dot(Array totals, double scale, Array a, Array b) {
  for_each(totals.cols, a.rows, [&](Index member) {
    const Column left = column_for(a, member, totals.cols);
    const Column right = column_for(b, member, totals.cols);
    double sum = 0;
    for (Index i = 0; i < a.rows; ++i) sum += left[i] * right[i];
    totals(0, member) += scale * sum;
  });
}

void ScalarBackend::add_penalty(Array totals, const Penalty& penalty, Array v) {
  for_each(v.cols, v.rows, [&](Index member) {
    const MemberPenalty own(penalty, member, v.cols);
    double sum = 0;
    for (Index g = 0; g < penalty.groups(v.rows); ++g) sum += own.value(&v(0, member), g);
    totals(0, member) += sum;
  });
}

void ScalarBackend::add_losses(Array totals, const LossFunction<double>& loss, Array margins, Array responses,
                               Array weights) {
  wait();  // for phases that a derived back end holds back
  for_each(margins.cols, margins.rows, [&](Index member) {
    double sum = 0;
    for (Index row = 0; row < margins.rows; ++row)
      sum += weights(row, 0) * loss.value(margins(row, member), responses(row, 0));
    totals(0, member) += sum;
  });
}

void ScalarBackend::moments(Array values, double limit, std::span<Moments> out) {
  std::ranges::fill(out, Moments{});
  for (Index member = 0; member < values.cols; ++member) {
    Moments& own = out[member / batch_.replications];
    own = own + moments_of(values(0, member), limit);
  }
}

std::unique_ptr<Stepper> ScalarBackend::prepare(const Loop& loop) { return make_stepper(*this, loop); }

}  // namespace siadmm::kernels::reference
