// Each element is computed as the reference back end computes it. Only the order of a sum differs.
#include "kernels/cpu/row_phases.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/row_phases.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

using OneLane = hn::CappedTag<double, 1>;

template <class D>
HWY_INLINE hn::Vec<D> load(D tag, Column column, Index row) {
  return column.stride == 0 ? hn::Set(tag, *column.data) : hn::LoadU(tag, column.data + row);
}

HWY_INLINE Column column_in(const Stretch& stretch, const Array& input) {
  return column_for(input, stretch.member, stretch.members);
}

/// The sum of value(tag, row) over the stretch.
template <class Value>
HWY_INLINE double add_up(const Stretch& stretch, const Value& value) {
  Sums<double> sums;
  Index row = stretch.first;
  while (row + 4 * kLanes<double> <= stretch.end) {
    HWY_UNROLL(4)
    for (Vec<double>& part : sums.part) {
      part = part + value(Tag<double>(), row);
      row += kLanes<double>;
    }
  }
  double sum = hn::GetLane(hn::SumOfLanes(Tag<double>(), sums.joined()));
  for (; row < stretch.end; ++row) sum += hn::GetLane(value(OneLane(), row));
  return sum;
}

struct TermColumns {
  double scale;
  Column values;
  Column factor;
};

/// kCount vectors at a time stay in registers, because a later term may read what the sum replaces. Returns
/// the first row that is left.
template <int kCount, class D>
HWY_INLINE Index combine_rows(D tag, std::span<const TermColumns> terms, double* out, Index row, Index end) {
  constexpr Index kWidth = hn::MaxLanes(D());
  for (; row + kCount * kWidth <= end; row += kCount * kWidth) {
    hn::Vec<D> sums[kCount];
    HWY_UNROLL(8)
    for (auto& sum : sums) sum = hn::Zero(tag);
    for (const TermColumns& term : terms) {
      const hn::Vec<D> scale = hn::Set(tag, term.scale);
      if (term.factor.data == nullptr && term.values.stride == 1) {
        HWY_UNROLL(8)
        for (int k = 0; k < kCount; ++k)
          sums[k] = sums[k] + scale * hn::LoadU(tag, term.values.data + row + k * kWidth);
        continue;
      }
      HWY_UNROLL(8)
      for (int k = 0; k < kCount; ++k) {
        const auto weight =
            term.factor.data == nullptr ? scale : scale * load(tag, term.factor, row + k * kWidth);
        sums[k] = sums[k] + weight * load(tag, term.values, row + k * kWidth);
      }
    }
    HWY_UNROLL(8)
    for (int k = 0; k < kCount; ++k) hn::StoreU(sums[k], tag, out + row + k * kWidth);
  }
  return row;
}

double run(const Combine& phase, const Stretch& stretch) {
  TermColumns columns[kMaxTerms];
  const std::span terms(columns, phase.terms.size());
  for (std::size_t k = 0; k < terms.size(); ++k) {
    const Term& term = phase.terms[k];
    terms[k] = {term.scale, column_in(stretch, term.values), column_in(stretch, term.factor)};
  }
  double* out = &phase.out(0, stretch.member);
  const Index row = combine_rows<8>(Tag<double>(), terms, out, stretch.first, stretch.end);
  combine_rows<1>(OneLane(), terms, out, row, stretch.end);
  return 0;
}

double run(const ElasticNetProx& phase, const Stretch& stretch) {
  double* v = &phase.v(0, stretch.member);
  const Column l1 = column_in(stretch, phase.l1);
  const Column l2 = column_in(stretch, phase.l2);
  const Column steps = column_in(stretch, phase.step);
  const auto shrink = [=](auto tag, Index row) HWY_ATTR {
    const auto own = hn::LoadU(tag, v + row);
    const auto step = load(tag, steps, row);
    const auto upper = step * load(tag, l1, row);
    const auto lower = hn::Neg(upper);
    const auto clamped = hn::IfThenElse(own < lower, lower, hn::IfThenElse(own > upper, upper, own));
    hn::StoreU((own - clamped) / (hn::Set(tag, 1) + step * load(tag, l2, row)), tag, v + row);
  };
  Index row = stretch.first;
  for (const Index end = stretch.end; row + kLanes<double> <= end; row += kLanes<double>)
    shrink(Tag<double>(), row);
  for (; row < stretch.end; ++row) shrink(OneLane(), row);
  return 0;
}

double run(const ElasticNetValue& phase, const Stretch& stretch) {
  const double* v = &phase.v(0, stretch.member);
  const Column l1 = column_in(stretch, phase.l1);
  const Column l2 = column_in(stretch, phase.l2);
  return add_up(stretch, [=](auto tag, Index row) HWY_ATTR {
    const auto own = hn::LoadU(tag, v + row);
    return load(tag, l1, row) * hn::Abs(own) + hn::Set(tag, 0.5) * load(tag, l2, row) * own * own;
  });
}

double run(const Dot& phase, const Stretch& stretch) {
  const Column a = column_in(stretch, phase.a);
  const Column b = column_in(stretch, phase.b);
  return add_up(stretch, [=](auto tag, Index row) HWY_ATTR { return load(tag, a, row) * load(tag, b, row); });
}

void run_all(std::span<const RowPhase> phases, const Stretch& stretch, double* sums) {
  for (const RowPhase& phase : phases)
    *sums++ += std::visit([&](const auto& own) { return run(own, stretch); }, phase);
}

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace siadmm::kernels::cpu {

HWY_EXPORT(run_all);

void run_row_phases(std::span<const RowPhase> phases, const Stretch& stretch, double* sums) {
  HWY_DYNAMIC_DISPATCH(run_all)(phases, stretch, sums);
}

}  // namespace siadmm::kernels::cpu
#endif
