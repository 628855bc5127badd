#include "kernels/cuda/plan.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "kernels/cuda/blocked_layout.hpp"
#include "kernels/cuda/estimate.hpp"
#include "kernels/spelling.hpp"

namespace siadmm::kernels::cuda {
namespace {

constexpr int kLongestMemoryRun = 8;   // quads; beyond this a larger team costs next to nothing
constexpr int kWorkspaceShare = 8;     // the workspace takes an eighth of the card, unless one job needs more
constexpr Index kLongestSegment = 32;  // panels, or that many warm-ups; so a part of a study spreads out too

ShapeChooser& shape_chooser() {
  static ShapeChooser chooser;
  return chooser;
}

class Planner {
 public:
  Planner(const Workload& workload, const Batch& batch, const DeviceLimits& limits,
          const Occupancy& occupancy)
      : workload_(workload), batch_(batch), limits_(limits), occupancy_(occupancy) {}

  /// Those that fit the card, the quickest for the whole study first.
  std::vector<Shape> shapes() const {
    std::vector<Plan> plans;
    for (const Shape& shape : candidates()) {
      const Plan whole = plan(shape, batch_.study_replications);
      if (whole.resident > 0) plans.push_back(whole);
    }
    if (plans.empty())
      throw BackendError("none of the kernels fits this GPU; use " + spell("backend", "cpu"));
    std::ranges::stable_sort(plans, {}, &Plan::seconds);
    std::vector<Shape> list(plans.size());
    std::ranges::transform(plans, list.begin(), &Plan::shape);
    return list;
  }

  Plan plan(const Shape& shape, Index replications) const {
    const Index jobs = replications * ceil_div(batch_.variants, shape.variants);
    Plan made = shape.in_blocks() ? lay_out_spans(shape, jobs) : lay_out_teams(shape, jobs);
    if (made.launch.shared_bytes <= limits_.shared_bytes) made.resident = occupancy_(shape, made.launch);
    if (made.resident == 0) return made;
    if (shape.storage == Storage::global) add_workspace(made);
    made.seconds = estimate_cycles(made, workload_, batch_.single_precision, limits_).total() / limits_.hertz;
    return made;
  }

 private:
  Index quad_bytes() const { return batch_.single_precision ? 16 : 32; }
  Index tile_bytes(const Plan& plan) const { return plan.tile_quads * plan.launch.threads * quad_bytes(); }

  Plan lay_out_teams(const Shape& shape, Index jobs) const {
    Plan made{shape, workload_.quads, jobs, launch_for(jobs, shape.threads, limits_)};
    if (shape.storage == Storage::registers) return made;
    made.tile_quads = (workload_.vectors + Index{workload_.variant_vectors} * shape.variants) * shape.quads;
    if (shape.storage == Storage::shared) made.launch.shared_bytes = kMailboxBytes + tile_bytes(made);
    return made;
  }

  /// Only blocks that run at the same time need a workspace of their own.
  void add_workspace(Plan& plan) const {
    const Index affordable = std::max<Index>(1, limits_.memory_bytes / kWorkspaceShare / tile_bytes(plan));
    plan.launch.blocks =
        std::min({plan.launch.blocks, Index{limits_.multiprocessors} * plan.resident, affordable});
    plan.workspace_bytes = plan.launch.blocks * tile_bytes(plan);
  }

  Plan lay_out_spans(const Shape& shape, Index jobs) const {
    const Index spans = ceil_div(workload_.quads, Index{kSpanWarps} * shape.quads);
    const Launch launch{std::min(jobs * spans, limits_.grid_blocks), kSpanThreads,
                        quad_bytes() * kSpanWarps * quads_of_a_warp(shape.variants)};
    Plan made{shape, workload_.quads, jobs, launch, spans};
    const Index weights_and_products = shape.variants + spans * products_of(shape.variants);
    made.workspace_bytes = jobs * weights_and_products * kPanelQuads * quad_bytes();
    return made;
  }

  std::vector<Shape> candidates() const {
    std::vector<Shape> list;
    if (workload_.register_variants > 0) add_register_shapes(list, 1);
    if (workload_.register_variants > 1 && batch_.variants > 1) {
      add_register_shapes(list, workload_.register_variants);
    }
    add_memory_shapes(list, 1);
    if (batch_.variants > 1 && workload_.draws > 0) {
      add_memory_shapes(list, static_cast<int>(batch_.variants));
    }
    if (!workload_.warm_up_panels || batch_.single_steps) return list;
    for (int variants = 1; variants <= kMaxBlockedVariants; ++variants) {
      if (!has_blocked_kernel(batch_.single_precision, variants)) continue;
      add_blocked_shapes(list, variants, *workload_.warm_up_panels);
      if (variants >= batch_.variants) break;
    }
    return list;
  }

  void add_register_shapes(std::vector<Shape>& list, int variants) const {
    for (int quads = 1; quads <= 4; ++quads) {
      const Shape shape{team_of_at_least(ceil_div(workload_.quads, quads)), quads, variants,
                        Storage::registers};
      if (shape.threads <= kMaxRegisterTeam &&
          has_register_kernel(batch_.single_precision, shape.spans_warps(), quads, variants)) {
        list.push_back(shape);
      }
    }
  }

  void add_memory_shapes(std::vector<Shape>& list, int variants) const {
    const int largest = max_memory_team(batch_.single_precision);
    for (int threads = 1; threads <= largest && threads / 2 < workload_.quads; threads *= 2) {
      const auto quads = static_cast<int>(ceil_div(workload_.quads, threads));
      if (quads > kLongestMemoryRun && threads < largest) continue;
      list.push_back({threads, quads, variants, Storage::shared});
      // Drawing a sample again costs less than keeping many variants out of the caches.
      if (variants == 1) list.push_back({threads, quads, variants, Storage::global});
    }
  }

  void add_blocked_shapes(std::vector<Shape>& list, int variants, Index warm_up) const {
    const Index panels = ceil_div(workload_.quads, kPanelQuads);
    for (Index most = 1; most <= kLongestSegment * std::max<Index>(1, warm_up); most *= 2) {
      const Index spans = ceil_div(panels, kSpanWarps * most);
      const auto evened = static_cast<int>(ceil_div(panels, kSpanWarps * spans));
      list.push_back({kSpanThreads, evened * kPanelQuads, variants, Storage::arrays});
      if (spans == 1) break;
    }
  }

  Workload workload_;
  Batch batch_;
  DeviceLimits limits_;
  const Occupancy& occupancy_;
};

}  // namespace

int team_of_at_least(Index threads) {
  if (threads <= kWarpSize) return static_cast<int>(std::bit_ceil(static_cast<unsigned>(threads)));
  return static_cast<int>(std::min<Index>(ceil_div(threads, kWarpSize) * kWarpSize, kMaxTeam));
}

Launch launch_for(Index jobs, int team, const DeviceLimits& limits) {
  if (team > kWarpSize) return {std::min(jobs, limits.grid_blocks), team, kMailboxBytes};
  // A warp for each scheduler, unless blocks that large would leave multiprocessors idle.
  constexpr int kFullBlock = kSchedulers * kWarpSize;
  const int threads = jobs * team >= Index{kFullBlock} * limits.multiprocessors ? kFullBlock : kWarpSize;
  return {std::min(ceil_div(jobs * team, threads), limits.grid_blocks), threads};
}

Plan make_plan(const Workload& workload, const Batch& batch, const DeviceLimits& limits,
               const Occupancy& occupancy, std::optional<Shape> shape) {
  const Planner planner(workload, batch, limits, occupancy);
  if (!shape) shape = shape_chooser() ? shape_chooser()(planner.shapes()) : planner.shapes().front();
  const Plan plan = planner.plan(*shape, batch.replications);
  if (plan.resident > 0 || shape->storage != Storage::shared) return plan;
  // A batch larger than its study gets larger thread blocks than were allowed for. The bits are the same.
  shape->storage = Storage::global;
  return planner.plan(*shape, batch.replications);
}

void set_shape_chooser(ShapeChooser chooser) { shape_chooser() = std::move(chooser); }

std::ostream& operator<<(std::ostream& out, const Shape& shape) {
  if (shape.in_blocks()) {
    return out << "blocks of " << kBlockSteps << " steps x quads " << shape.quads << " x variants "
               << shape.variants;
  }
  const char* storage = shape.storage == Storage::registers ? "registers"
                        : shape.storage == Storage::shared  ? "shared memory"
                                                            : "global memory";
  return out << "threads " << shape.threads << " x quads " << shape.quads << " x variants " << shape.variants
             << " in " << storage;
}

std::ostream& operator<<(std::ostream& out, const Plan& plan) {
  return out << plan.shape << "; " << plan.jobs << " jobs on " << plan.launch.blocks << " blocks of "
             << plan.launch.threads << "; " << plan.launch.shared_bytes << " B shared, "
             << plan.workspace_bytes << " B workspace; an estimated " << std::llround(1e9 * plan.seconds)
             << " ns a step";
}

}  // namespace siadmm::kernels::cuda
