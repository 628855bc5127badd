#include "kernels/cpu/backend.hpp"

#include <hwy/targets.h>
#include <strings.h>

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <fstream>
#include <mutex>

#include "kernels/after_phases.hpp"
#include "kernels/cpu/dispatch.hpp"
#include "kernels/cpu/self_check.hpp"
#include "kernels/cpu/tridiagonal.hpp"
#include "kernels/reference/memory.hpp"

namespace siadmm::kernels::cpu {
namespace {

// Less work than this is not worth waking the other threads for, least of all on a busy machine.
constexpr Index kLeastSharedCost = 100'000;
constexpr Index kGrainCost = 10'000;

const std::vector<std::int64_t>& runnable_targets() {
  static const std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
  return targets;
}

std::string target_name(std::int64_t target) {
  if (target == HWY_AVX3) return "AVX512";
  return target == HWY_EMU128 || target == HWY_SSSE3 ? "portable" : hwy::TargetName(target);
}

std::int64_t wanted_target() {
  const char* wanted = std::getenv("SIADMM_ISA");
  if (wanted == nullptr || *wanted == '\0') return runnable_targets().front();
  if (strcasecmp(wanted, "SSE4") == 0) wanted = "portable";  // which gives the same bits
  std::string choices;
  for (const std::int64_t target : runnable_targets()) {
    if (strcasecmp(target_name(target).c_str(), wanted) == 0) return target;
    choices += " " + target_name(target);
  }
  throw BackendError("SIADMM_ISA=" + std::string(wanted) + " is not one of this processor's:" + choices);
}

// Highway's choice is shared by the whole process, so it is left alone unless SIADMM_ISA asks.
void select_target() {
  static std::mutex mutex;
  static std::int64_t selected = runnable_targets().front();
  const std::scoped_lock lock(mutex);
  if (const std::int64_t target = wanted_target(); target != selected) {
    hwy::DisableTargets(target - 1);  // wider sets have lower bits
    selected = target;
  }
}

std::string processor_name() {
  std::ifstream cpuinfo("/proc/cpuinfo");
  for (std::string line; std::getline(cpuinfo, line);) {
    const std::size_t colon = line.find(": ");
    if (line.starts_with("model name") && colon != std::string::npos) return line.substr(colon + 2);
  }
  return "CPU";
}

}  // namespace

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const std::int64_t target : runnable_targets()) names.push_back(target_name(target));
  return names;
}

Hardware probe(int /*device*/) {
  static const std::string processor = processor_name();
  try {
    select_target();  // also for the host code that uses Highway and opens no back end
    return {true, processor + ", " + target_name(wanted_target()), reference::available_host_bytes(), 1};
  } catch (const BackendError& error) {
    return {.description = error.what()};
  }
}

std::unique_ptr<Backend> open(const Batch& batch, const Placement& placement) {
  check_first_use(target_name(wanted_target()), batch.single_precision);
  return std::make_unique<VectorBackend>(batch, placement.threads);
}

VectorBackend::VectorBackend(const Batch& batch, int threads, std::optional<Shape> forced)
    : FusingBackend(batch), threads_(threads), forced_(forced) {
  select_target();
}

Shape VectorBackend::shape_for(const Workload& workload, Index vector_bytes) const {
  if (forced_ && (forced_->layout != Layout::samples || workload.allows_blocks)) return *forced_;
  return choose_shape(batch(), workload, vector_bytes);
}

Shape VectorBackend::shape_for(const MinibatchLoop& loop, Index lanes) const {
  const bool fits_a_panel = loop.source.normals() <= kMinibatchPanelRows;
  if (forced_ && forced_->layout != Layout::samples && fits_a_panel &&
      (forced_->segments == 1 || !loop.curvature.dense()))
    return *forced_;
  return choose_shape(batch(), loop, lanes);
}

Array VectorBackend::allocate(Index rows, Index cols) {
  constexpr Index kLarge = 4096;
  if (rows * cols < kLarge) return ScalarBackend::allocate(rows, cols);
  large_arrays_.push_back(aligned_zeros(rows * cols * sizeof(double)));
  return {static_cast<double*>(large_arrays_.back().get()), rows, cols};
}

void VectorBackend::for_each(Index count, Index cost, const std::function<void(Index)>& task) {
  if (threads_ == 1 || count == 1 || cost < kLeastSharedCost / count)
    return ScalarBackend::for_each(count, cost, task);
  const Index grain = std::max<Index>(1, kGrainCost / std::max<Index>(cost, 1));
  std::exception_ptr failure;  // an exception may not leave a parallel region
#pragma omp parallel for schedule(dynamic, grain) num_threads(threads_)
  for (Index i = 0; i < count; ++i) {
    try {
      task(i);
    } catch (...) {
#pragma omp critical(siadmm_failure)
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

void VectorBackend::multiply(Array out, double scale, Array matrix, bool transposed, Array in, bool add) {
  constexpr Index kColumnsATask = 16;
  wait();
  for_each(ceil_div(out.cols, kColumnsATask), matrix.size() * kColumnsATask / 4, [&](Index task) {
    const Index first = task * kColumnsATask;
    const Index count = std::min(kColumnsATask, out.cols - first);
    multiply_columns({&out(0, first), out.rows, count}, scale, matrix, transposed,
                     {&in(0, first), in.rows, count}, add);
  });
}

void VectorBackend::solve_tridiagonal(Array v, Array feedback, Array gain) {
  constexpr Index kInterleaved = 4;
  wait();
  const Index groups =
      v.cols < kInterleaved * threads_ ? 0 : v.cols / kInterleaved;  // the bits are the same either way
  const Index grouped = groups * kInterleaved;
  for_each(groups + v.cols - grouped, v.rows, [&](Index task) {
    if (task < groups)
      return solve_interleaved<kInterleaved>(&v(0, task * kInterleaved), v.rows, feedback.data, gain.data);
    solve_interleaved<1>(&v(0, grouped + task - groups), v.rows, feedback.data, gain.data);
  });
}

std::unique_ptr<Stepper> VectorBackend::prepare(const Loop& loop) {
  const auto make = [&]<class Kind>(const Kind& own) {
    if constexpr (std::is_same_v<Kind, CallbackLoop> || std::is_same_v<Kind, RowLoop>) {
      return ScalarBackend::prepare(loop);
    } else {
      return vectorise(*this, own);
    }
  };
  wait();
  return std::make_unique<AfterPhases>([this] { wait(); }, std::visit(make, loop));
}

std::unique_ptr<Stepper> VectorBackend::prepare_sampler(const GaussianSource& source, Array features) {
  return std::make_unique<AfterPhases>([this] { wait(); }, vectorise_sampler(*this, source, features));
}

}  // namespace siadmm::kernels::cpu
