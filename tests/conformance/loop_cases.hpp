// Seeded instances of each sampling loop. Their steps are short enough to be stable at any size, and long
// enough that every term of the update shows in a few of them.
#pragma once

#include <functional>
#include <string>

#include "tests/conformance/rig.hpp"

namespace siadmm::test {

struct LoopInstance {
  kernels::Loop loop;
  std::vector<kernels::Array> state;
};

struct LoopCase {
  std::string name;
  std::function<LoopInstance(const Rig&, kernels::Index n)> build;
  kernels::Index largest_n = 1 << 30;
  bool has_variants = true;
};

/// In float64 only rounding differs. A float32 normal may be off by 1e-4 where its radius is near zero, and a
/// step passes on about a tenth of that. A wrong sample or a missing term shows at 1e-2.
inline double loop_tolerance(const kernels::Batch& batch) { return batch.single_precision ? 5e-5 : 1e-12; }

/// The state after the slices, member by member.
inline Values state_after(const kernels::Provider& provider, const LoopCase& loop_case, kernels::Index n,
                          const kernels::Batch& batch, const std::vector<kernels::Slice>& slices) {
  const Rig rig(provider, batch);
  const LoopInstance instance = loop_case.build(rig, n);
  const auto stepper = rig->prepare(instance.loop);
  for (const kernels::Slice& slice : slices) stepper->run(slice);
  std::vector<Values> arrays;
  arrays.reserve(instance.state.size());
  for (const kernels::Array& array : instance.state) arrays.push_back(rig.read(array));
  Values state;
  for (kernels::Index member = 0; member < batch.members(); ++member) {
    for (const Values& array : arrays)
      state.insert(state.end(), array.begin() + member * n, array.begin() + (member + 1) * n);
  }
  return state;
}

struct Size {
  kernels::Index n;
  kernels::Index replications;
  kernels::Index variants;
};

/// Calls check(case, n, batch) for each case and size that go together, in both precisions.
inline void for_each_run(
    const std::vector<LoopCase>& loop_cases, const std::vector<Size>& sizes,
    const std::function<void(const LoopCase&, kernels::Index, const kernels::Batch&)>& check) {
  for (const LoopCase& loop_case : loop_cases) {
    for (const Size& size : sizes) {
      if (size.n > loop_case.largest_n) continue;
      for (const bool single : {true, false}) {
        // Both halves of the seed count, and the subsequences cross 2^32.
        const kernels::Batch batch{.seed = 0x9E3779B97F4A7C15,
                                   .first_replication = (1ULL << 31) - 1,
                                   .replications = size.replications,
                                   .variants = loop_case.has_variants ? size.variants : 1,
                                   .single_precision = single};
        SCOPED_TRACE(::testing::Message()
                     << loop_case.name << ", n = " << size.n << ", " << batch.replications
                     << " replications, " << batch.variants << " variants, float" << (single ? 32 : 64));
        check(loop_case, size.n, batch);
      }
    }
  }
}

namespace cases {

using kernels::Index;

enum class Form : std::uint8_t { scalar, diagonal, dense };

inline double real(Index n) { return static_cast<double>(n); }

inline kernels::GaussianSource source(Index n, bool intercept, double correlation) {
  const double innovation = std::sqrt(1 - correlation * correlation);
  return {seeded(10, intercept ? n - 1 : n, 0, 0.5 * innovation, innovation), correlation, 0.7, intercept};
}

inline kernels::HostMatrix near_identity(std::uint64_t name, Index n, double diagonal) {
  const double spread = 0.3 * diagonal / std::sqrt(real(n));
  kernels::HostMatrix matrix{n, n, seeded(name, n * n, 0, -spread, spread)};
  for (Index i = 0; i < n; ++i) matrix.values[i * n + i] += diagonal;
  return matrix;
}

inline kernels::Curvature curvature(Form form, Index n, double size) {
  if (form == Form::scalar) return {{1, 1, {size}}};
  if (form == Form::diagonal) return {{n, 1, seeded(11, n, 0, size / 2, size)}};
  kernels::HostMatrix h = near_identity(11, n, size);
  for (Index col = 0; col < n; ++col) {
    for (Index row = 0; row < col; ++row) h.values[col * n + row] = h(col, row);
  }
  return {h};
}

inline kernels::StepRule rule(Index n) { return {4 / real(n + 2), 10}; }

inline LoopCase gaussian(const char* name, Form form, bool intercept, double correlation,
                         kernels::Side side) {
  const auto build = [=](const Rig& rig, Index n) {
    const kernels::GaussianLoop loop{source(n, intercept, correlation),
                                     side,
                                     curvature(form, n, real(n) / 4),
                                     rule(n),
                                     rig.per_member(1, n),
                                     rig.per_member(2, n, -real(n) / 4, real(n) / 4)};
    return LoopInstance{loop, {loop.iterate}};
  };
  return {name, build, form == Form::dense ? 129 : 1 << 30};
}

/// The same loop, also summing its iterates onto numbers that float32 cannot hold.
inline LoopCase summed(LoopCase gaussian) {
  gaussian.name += ", summed";
  gaussian.build = [plain = gaussian.build](const Rig& rig, Index n) {
    auto loop = std::get<kernels::GaussianLoop>(plain(rig, n).loop);
    loop.sum = rig.per_member(4, n);
    return LoopInstance{loop, {loop.iterate, loop.sum}};
  };
  return gaussian;
}

/// The same loop in mini-batches of this size, or in growing ones for 0.
inline LoopCase in_minibatches(LoopCase gaussian, Index size) {
  gaussian.name += ", in mini-batches of " + std::to_string(size);
  gaussian.build = [single = gaussian.build, size](const Rig& rig, Index n) {
    LoopInstance instance = single(rig, n);
    const auto loop = std::get<kernels::GaussianLoop>(instance.loop);
    instance.loop = kernels::MinibatchLoop{loop.source,  loop.side,   loop.curvature, {loop.rule, size, 0.15},
                                           loop.iterate, loop.target, loop.sum};
    return instance;
  };
  return gaussian;
}

inline LoopCase table(const char* name, Form form, bool own_weights) {
  const auto build = [=](const Rig& rig, Index n) {
    constexpr Index kRows = 13;
    const double entry = std::sqrt(1 / real(n));
    kernels::HostMatrix unit_rows{n, kRows, seeded(12, n * kRows)};
    for (double& value : unit_rows.values) value = std::copysign(entry, value);

    // Some rows have no weight, as in a fold or a resample.
    Values weights =
        own_weights ? rig.read(rig.per_member(3, kRows, -0.03, 0.1)) : seeded(3, kRows, 0, -0.03, 0.1);
    for (Index i = 0; i < std::ssize(weights); ++i) {
      weights[i] = std::max(weights[i], 0.0) + (i % kRows == 0 ? 0.01 : weights[i - 1]);
    }
    const kernels::TableLoop loop{unit_rows,
                                  rig.array(kRows, std::ssize(weights) / kRows, weights),
                                  own_weights ? kernels::Side::y : kernels::Side::x,
                                  curvature(form, n, 0.1),
                                  rig.per_member(1, n),
                                  rig.per_member(2, n, -0.1, 0.1),
                                  rig.per_member(4, n)};
    return LoopInstance{loop, {loop.iterate, loop.sum}};
  };
  return {name, build, form == Form::dense ? 129 : 1 << 30};
}

inline LoopCase sadm(const char* name, kernels::Averaging averaging) {
  const auto build = [=](const Rig& rig, Index n) {
    const double size = real(n + 2);
    const kernels::SadmLoop loop{
        source(n, true, 0.5),
        seeded(13, n),
        seeded(14, rig.batch().variants, 0, 0.5, 2),
        {size, 0.3 * size, 0.1 * size, 2 * size, averaging},
        rig.per_member(1, n),
        rig.per_member(2, n, -0.5, 0.5),
        rig.per_member(3, n, -0.5, 0.5),
        rig.per_member(4, n),
        averaging == kernels::Averaging::uniform ? seeded(15, n) : std::vector<double>()};
    return LoopInstance{loop, {loop.offset, loop.dual, loop.previous_dual, loop.mean}};
  };
  return {name, build};
}

inline LoopCase dsa(const char* name, double squared_radius_per_row) {
  const auto build = [=](const Rig& rig, Index n) {
    const kernels::DsaLoop loop{source(n, false, 0.5),
                                seeded(13, n),
                                seeded(14, n),
                                near_identity(15, n, 0.5),
                                near_identity(16, n, 0.3),
                                near_identity(17, n, 1.2),
                                squared_radius_per_row * real(n),
                                rule(n),
                                rig.per_member(1, n),
                                rig.per_member(2, n)};
    return LoopInstance{loop, {loop.offset_x, loop.offset_y}};
  };
  return {name, build, 129, false};
}

}  // namespace cases

inline std::vector<LoopCase> gaussian_cases() {
  using cases::Form;
  using kernels::Side;
  // A correlation near 1 or -1 carries a feature across a whole team; 0 carries nothing.
  return {cases::gaussian("lasso", Form::scalar, true, 0.5, Side::x),
          cases::gaussian("diagonal H, long memory", Form::diagonal, false, -0.99, Side::y),
          cases::gaussian("dense H, independent features", Form::dense, false, 0, Side::x)};
}

inline std::vector<LoopCase> summed_cases() {
  std::vector<LoopCase> all = gaussian_cases();
  std::ranges::transform(all, all.begin(), cases::summed);
  return all;
}

inline std::vector<LoopCase> table_cases() {
  return {cases::table("one set of weights", cases::Form::scalar, false),
          cases::table("a member's own weights, diagonal H", cases::Form::diagonal, true),
          cases::table("a member's own weights, dense H", cases::Form::dense, true)};
}

inline std::vector<LoopCase> sadm_cases() {
  using kernels::Averaging;
  return {cases::sadm("last iterate", Averaging::none), cases::sadm("uniform mean", Averaging::uniform),
          cases::sadm("linear mean", Averaging::linear)};
}

inline std::vector<LoopCase> dsa_cases() {
  return {cases::dsa("a tight ball", 0.8), cases::dsa("no ball", HUGE_VAL)};
}

}  // namespace siadmm::test
