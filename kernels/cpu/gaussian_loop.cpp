// The inner loop on Gaussian samples, a step at a time, and its sampler alone.
#include <vector>

#include "kernels/cpu/dispatch.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/gaussian_loop.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/inner_step-inl.hpp"
#include "kernels/cpu/sampler-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

template <class TilingType>
class GaussianKernel {
 public:
  using Tiles = TilingType;
  using Real = typename Tiles::Real;
  using V = Vec<Real>;

  GaussianKernel(const Tiles& tiling, const GaussianLoop& loop)
      : tiling_(tiling),
        tables_(tiling, loop.source),
        step_(tiling, loop.curvature),
        side_(loop.side),
        rule_(loop.rule),
        iterate_(loop.iterate),
        target_(loop.target),
        sum_(loop.sum) {}

  // Each step waits for the next sample, so that one pass can both take it and find the next residual. The
  // slice opens with a waiting step of length 0.
  void run(Index tile, const Slice& slice) const {
    const Index variants = tiling_.batch().variants;
    std::vector<Variant> own(variants);
    for (Index variant = 0; variant < variants; ++variant) {
      own[variant].iterate = tiling_.load(iterate_, tile, variant);
      own[variant].target = tiling_.load(target_, tile, variant);
      if (!sum_.empty()) own[variant].sum = tiling_.template load<double>(sum_, tile, variant);
    }
    const Buffer<Real> scaled_slopes(variants * kLanes<Real>);
    const Buffer<Real> scratch = step_.make_scratch(tiling_);

    Sampler<Tiles> sampler(tiling_, tables_, side_, tile, slice);
    Waiting waiting{sampler.features(0), 0};
    for (Index drawn = 0, count = 0; (count = sampler.refill()) > 0; drawn += count) {
      const Window window{sampler, slice.first_step, drawn, count};
      for (Index variant = 0; variant < variants; ++variant) {
        scaled_slopes.rows().set(variant, run_window(own[variant], scratch.rows(), waiting,
                                                     scaled_slopes.rows()[variant], window));
      }
      waiting = {sampler.features(count - 1), rule_.length<Real>(slice.first_step + drawn + count - 1)};
    }

    for (Index variant = 0; variant < variants; ++variant) {
      step_(own[variant].state(scratch.rows()), splat<Real>(waiting.length), scaled_slopes.rows()[variant],
            waiting.features, waiting.features);
      tiling_.store(own[variant].iterate.rows(), iterate_, tile, variant);
      if (sum_.empty()) continue;
      end_block(own[variant], (slice.steps - 1) % kBlockSteps + 1);
      tiling_.store(own[variant].sum.rows(), sum_, tile, variant);
    }
  }

 private:
  using State = typename InnerStep<Tiles>::State;

  struct Variant {
    Buffer<Real> iterate;
    Buffer<Real> target;
    Buffer<double> sum;

    State state(Rows<Real> scratch) const { return {iterate.rows(), target.rows(), scratch}; }
  };

  struct Waiting {
    Rows<Real> features;
    Real length;
  };

  struct Window {
    const Sampler<Tiles>& sampler;
    Index first_step;    // of the slice
    Index drawn_before;  // in the slice
    Index count;
  };

  HWY_INLINE V run_window(const Variant& own, Rows<Real> scratch, Waiting waiting, V scaled_slope,
                          const Window& window) const {
    const State state = own.state(scratch);
    for (Index s = 0; s < window.count; ++s) {
      const Rows<Real> features = window.sampler.features(s);
      const V projection =
          step_(state, splat<Real>(waiting.length), scaled_slope, waiting.features, features);
      const Index taken = window.drawn_before + s;
      waiting = {features, rule_.length<Real>(window.first_step + taken)};
      scaled_slope = window.sampler.scaled_slope(s, waiting.length, projection);
      if (taken % kBlockSteps == 0 && taken > 0 && !sum_.empty()) end_block(own, kBlockSteps);
    }
    return scaled_slope;
  }

  HWY_INLINE void end_block(const Variant& own, Index steps) const {
    accumulate(own.sum.data(), steps, own.iterate.data(), tiling_.rows() * kLanes<Real>);
  }

  const Tiles& tiling_;
  SourceTables<Tiles> tables_;
  InnerStep<Tiles> step_;
  Side side_;
  StepRule rule_;
  Array iterate_;
  Array target_;
  Array sum_;
};

struct SamplerLoop {
  const GaussianSource& source;
  Array features;

  friend Workload workload_of(const SamplerLoop& loop) {
    return {loop.source.normals(), loop.source.correlation};
  }
};

template <class TilingType>
class SamplerKernel {
 public:
  using Tiles = TilingType;

  SamplerKernel(const Tiles& tiling, const SamplerLoop& loop)
      : tiling_(tiling), tables_(tiling, loop.source), features_(loop.features) {}

  void run(Index tile, const Slice& slice) const {
    Sampler<Tiles> sampler(tiling_, tables_, Side::x, tile, slice);
    Index last = 0;
    while (const Index count = sampler.refill()) last = count - 1;
    tiling_.store(sampler.features(last), features_, tile);
  }

 private:
  const Tiles& tiling_;
  SourceTables<Tiles> tables_;
  Array features_;
};

std::unique_ptr<Stepper> make_gaussian(VectorBackend& backend, const GaussianLoop& loop) {
  const Shape shape = backend.shape_for(workload_of(loop), sizeof(Vec<float>));
  if (shape.layout == Layout::samples) return vectorise_in_blocks(backend, loop, shape);
  return make_tiled<GaussianKernel>(backend, loop);
}

std::unique_ptr<Stepper> make_sampler(VectorBackend& backend, const GaussianSource& source, Array features) {
  return make_tiled<SamplerKernel>(backend, SamplerLoop{source, features});
}

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace siadmm::kernels::cpu {

HWY_EXPORT(make_sampler);
HWY_EXPORT(make_gaussian);

std::unique_ptr<Stepper> vectorise(VectorBackend& backend, const GaussianLoop& loop) {
  return HWY_DYNAMIC_DISPATCH(make_gaussian)(backend, loop);
}

std::unique_ptr<Stepper> vectorise_sampler(VectorBackend& backend, const GaussianSource& source,
                                           Array features) {
  return HWY_DYNAMIC_DISPATCH(make_sampler)(backend, source, features);
}

}  // namespace siadmm::kernels::cpu
#endif
