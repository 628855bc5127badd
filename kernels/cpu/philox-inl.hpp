// Philox4x32-10, with a stream in each lane.
#if defined(SIADMM_CPU_PHILOX_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_PHILOX_INL
#undef SIADMM_CPU_PHILOX_INL
#else
#define SIADMM_CPU_PHILOX_INL
#endif

#include <array>
#include <cstdint>

#include "kernels/cpu/vectors-inl.hpp"
#include "kernels/math/stream.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

using Word = Vec<std::uint32_t>;

struct WideProduct {
  Word high;
  Word low;
};

// Vector units multiply only every other word to 64 bits, and gathering the halves is a third of Philox's
// work. AVX2 gathers either half in one shuffle if the middle lanes of each four may change places. A round
// sends the product of word 0 to words 2 and 3, and that of word 2 to words 0 and 1. So it is enough that
// words 2 and 3 are rearranged throughout.
#if HWY_TARGET == HWY_AVX2
HWY_INLINE Word rearranged(Word v) { return Word{_mm256_shuffle_epi32(v.raw, _MM_SHUFFLE(3, 1, 2, 0))}; }
#else
HWY_INLINE Word rearranged(Word v) { return v; }
#endif

/// Both halves come out rearranged.
HWY_INLINE WideProduct multiply_wide(Word word, std::uint32_t multiplier) {
  const Word factor = splat<std::uint32_t>(multiplier);
  const Word even = as<std::uint32_t>(hn::MulEven(word, factor));
  const Word odd =
      as<std::uint32_t>(hn::MulEven(as<std::uint32_t>(hn::ShiftRight<32>(as<std::uint64_t>(word))), factor));
#if HWY_TARGET == HWY_AVX2
  const Vec<float> high{_mm256_shuffle_ps(as<float>(even).raw, as<float>(odd).raw, _MM_SHUFFLE(3, 1, 3, 1))};
  const Vec<float> low{_mm256_shuffle_ps(as<float>(even).raw, as<float>(odd).raw, _MM_SHUFFLE(2, 0, 2, 0))};
  return {as<std::uint32_t>(high), as<std::uint32_t>(low)};
#else
  return {hn::OddEven(odd, hn::Shuffle2301(even)), hn::OddEven(hn::Shuffle2301(odd), even)};
#endif
}

/// A float64 lane is two words wide, and so computes two consecutive counters of its stream at once.
template <class Real>
class alignas(sizeof(Word)) Philox {  // on the heap, GCC would align it for the baseline instruction set
 public:
  using LaneValues = std::array<std::uint64_t, kLanes<Real>>;

  /// Lane l draws from subsequences[l], offsets[l] counters after the one it is asked for. Offsets are below
  /// 2^32.
  Philox(std::uint64_t seed, const LaneValues& subsequences, const LaneValues& offsets)
      : subsequence_low_(spread(subsequences, 0)),
        subsequence_high_(spread(subsequences, 32)),
        offsets_(spread(offsets, 0)),
        largest_offset_(std::ranges::max(offsets)) {
    for (std::uint32_t round = 0; round < kPhiloxRounds; ++round) {
      key0_[round] = splat<std::uint32_t>(seed + std::uint64_t{round} * kPhiloxKeyStep0);
      key1_[round] = splat<std::uint32_t>((seed >> 32) + std::uint64_t{round} * kPhiloxKeyStep1);
    }
  }

  /// Writes four rows of words for each of `count` counters, in the low 32 bits of each lane.
  void fill(std::uint64_t first_counter, Index count, Rows<Real> out) const {
    if (first_counter >> 32 == (first_counter + largest_offset_ + count) >> 32)
      return fill_without_carry(first_counter, count, out);
    for (Index place = 0; place < count; ++place)
      fill_without_carry(first_counter + place, 1, out.from(4 * place));
  }

 private:
  static constexpr int kCountersAVector = sizeof(Real) / sizeof(std::uint32_t);
  static constexpr int kVectorsInFlight = 3;  // enough to hide the multiplier's latency, in 12 registers

  struct Counter {
    Word w0, w1, w2, w3;
  };

  /// While only the counter's low word moves, half of each of the first two rounds is constant.
  struct Head {
    Word counter, into_second, into_w0, into_w2, w3;
  };

  static Word spread(const LaneValues& values, int shift) {
    std::array<std::uint32_t, kLanes<std::uint32_t>> words{};
    for (std::size_t k = 0; k < words.size(); ++k)
      words[k] = static_cast<std::uint32_t>(values[k / kCountersAVector] >> shift);
    return hn::LoadU(Tag<std::uint32_t>(), words.data());
  }

  HWY_INLINE Head head_at(std::uint64_t first_counter) const {
    const Tag<std::uint32_t> tag;
    const Word low = splat<std::uint32_t>(first_counter) + offsets_;
    const Word high = splat<std::uint32_t>(first_counter >> 32) - hn::VecFromMask(tag, low < offsets_);
    const Word place_in_lane = hn::Iota(tag, 0) & splat<std::uint32_t>(kCountersAVector - 1);
    const WideProduct first = multiply_wide(rearranged(subsequence_low_), kPhiloxMultiplier1);
    const WideProduct second = multiply_wide(first.high ^ high ^ key0_[0], kPhiloxMultiplier0);
    return {low + place_in_lane, rearranged(subsequence_high_) ^ key1_[0], first.low ^ key0_[1],
            second.high ^ key1_[1], second.low};
  }

  static HWY_INLINE Counter first_two_rounds(Head& head) {
    const WideProduct first = multiply_wide(head.counter, kPhiloxMultiplier0);
    const WideProduct second = multiply_wide(first.high ^ head.into_second, kPhiloxMultiplier1);
    head.counter = head.counter + splat<std::uint32_t>(kCountersAVector);
    return {second.high ^ head.into_w0, second.low, first.low ^ head.into_w2, head.w3};
  }

  HWY_INLINE Counter full_round(const Counter& c, int round) const {
    const WideProduct p0 = multiply_wide(c.w0, kPhiloxMultiplier0);
    const WideProduct p1 = multiply_wide(c.w2, kPhiloxMultiplier1);
    return {hn::Xor3(p1.high, c.w1, key0_[round]), p1.low, hn::Xor3(p0.high, c.w3, key1_[round]), p0.low};
  }

  static HWY_INLINE void put(Word word, Rows<Real> row, bool both_counters) {
    row.set(0, as<Real>(word));
    if (kCountersAVector == 2 && both_counters)
      row.set(4, as<Real>(hn::ShiftRight<32>(as<std::uint64_t>(word))));
  }

  template <int kVectors>
  HWY_INLINE void next_vectors(Head& head, Rows<Real> out, bool both_counters) const {
    Counter states[kVectors];
    HWY_UNROLL(3)
    for (Counter& counter : states) counter = first_two_rounds(head);
    HWY_UNROLL(8)
    for (int round = 2; round < kPhiloxRounds; ++round) {
      HWY_UNROLL(3)
      for (Counter& counter : states) counter = full_round(counter, round);
    }
    HWY_UNROLL(3)
    for (const Counter& counter : states) {
      put(counter.w0, out, both_counters);
      put(counter.w1, out.from(1), both_counters);
      put(rearranged(counter.w2), out.from(2), both_counters);
      put(rearranged(counter.w3), out.from(3), both_counters);
      out = out.from(Index{4} * kCountersAVector);
    }
  }

  HWY_NOINLINE void fill_without_carry(std::uint64_t first_counter, Index count, Rows<Real> out) const {
    constexpr Index kCountersAtOnce = Index{kVectorsInFlight} * kCountersAVector;
    Head head = head_at(first_counter);
    Index place = 0;
    for (; place + kCountersAtOnce <= count; place += kCountersAtOnce)
      next_vectors<kVectorsInFlight>(head, out.from(4 * place), true);
    for (; place < count; place += kCountersAVector)
      next_vectors<1>(head, out.from(4 * place), place + 1 < count);
  }

  Word subsequence_low_;
  Word subsequence_high_;
  Word offsets_;
  Word key0_[kPhiloxRounds];
  Word key1_[kPhiloxRounds];
  std::uint64_t largest_offset_;
};

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
