// The statistics across replications. Thrust is slow to compile, so only this file includes it. Its
// reductions allocate and wait, even under par_nosync, so this tabulates two levels of partial results.
//
// It is built with --fmad=false: a product fused into WideSum's additions would spoil their error terms.
#include <thrust/execution_policy.h>
#include <thrust/system_error.h>
#include <thrust/tabulate.h>

#include <algorithm>
#include <cmath>

#include "kernels/cuda/moments.hpp"

namespace siadmm::kernels::cuda {
namespace {

struct OfValue {
  const double* values;
  double limit;

  __device__ Moments operator()(Index i) const { return moments_of(values[i], limit); }
};

struct OfRun {
  const Moments* runs;

  __device__ Moments operator()(Index i) const { return runs[i]; }
};

/// Each variant has `items` items, which are dealt out to `runs` runs.
template <class Item>
struct MergeRun {
  Item item;
  Index items;
  Index runs;

  __device__ Moments operator()(Index run) const {
    Moments merged;
    for (Index i = run % runs; i < items; i += runs) merged = merged + item(run / runs * items + i);
    return merged;
  }
};

template <class Item>
void merge_into(Moments* out, Index variants, const MergeRun<Item>& merge) {
  try {
    thrust::tabulate(thrust::cuda::par_nosync, out, out + variants * merge.runs, merge);
  } catch (const thrust::system_error& error) {
    check(static_cast<cudaError_t>(error.code().value()), "taking moments");
  }
}

/// A short row is not worth a second launch.
Index runs_for(Index replications) {
  return replications <= kWarpSize ? 1 : static_cast<Index>(std::sqrt(static_cast<double>(replications)));
}

}  // namespace

MomentQueue::MomentQueue(const Batch& batch)
    : replications_(batch.replications),
      variants_(batch.variants),
      runs_(runs_for(replications_)),
      of_runs_(runs_ * variants_ * Index{sizeof(Moments)}),
      results_(kCapacity * variants_ * Index{sizeof(Moments)}),
      fetched_(kCapacity * variants_) {
  destinations_.reserve(kCapacity);
}

void MomentQueue::push(Array values, double limit, std::span<Moments> out) {
  if (std::ssize(destinations_) == kCapacity) deliver();
  Moments* results = results_.as<Moments>() + std::ssize(destinations_) * variants_;
  const MergeRun<OfValue> of_values{{values.data, limit}, replications_, runs_};
  if (runs_ == 1) {
    merge_into(results, variants_, of_values);
  } else {
    merge_into(of_runs_.as<Moments>(), variants_, of_values);
    merge_into(results, variants_, MergeRun<OfRun>{{of_runs_.as<Moments>()}, runs_, 1});
  }
  destinations_.push_back(out);
}

void MomentQueue::deliver() {
  download(fetched_.data(), results_.as<Moments>(), std::ssize(destinations_) * variants_);
  for (Index k = 0; k < std::ssize(destinations_); ++k) {
    std::copy_n(fetched_.begin() + k * variants_, variants_, destinations_[k].begin());
  }
  destinations_.clear();
}

}  // namespace siadmm::kernels::cuda
