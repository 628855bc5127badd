// The constants of a mini-batch loop, cut into panels.
#if defined(SIADMM_CPU_MINIBATCH_TABLES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef SIADMM_CPU_MINIBATCH_TABLES_INL
#undef SIADMM_CPU_MINIBATCH_TABLES_INL
#else
#define SIADMM_CPU_MINIBATCH_TABLES_INL
#endif

#include <vector>

#include "kernels/cpu/minibatch_panel-inl.hpp"
#include "kernels/cpu/tile_matrix-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace siadmm::kernels::cpu::HWY_NAMESPACE {

/// What every tile of a loop shares.
template <class Tiles>
struct MinibatchTables {
  using Real = typename Tiles::Real;

  MinibatchTables(const Batch& batch, MinibatchLoop own_loop, Index wanted_panels)
      : loop(std::move(own_loop)),
        tiling(batch, ceil_div(loop.source.normals(), wanted_panels)),
        panels(ceil_div(loop.source.normals(), tiling.coordinates())),
        noise_position(tiling.position(loop.source.gaussians() % tiling.coordinates())),
        lane_decay(std::pow(loop.source.correlation, tiling.rows())) {
    const double correlation = loop.source.correlation;
    const Index correlated = correlated_rows(correlation, std::is_same_v<Real, float>, tiling.rows() - 1) + 1;
    for (Index k = 0; Tiles::kSegments && k < correlated; ++k)
      decay.push_back(static_cast<Real>(std::pow(correlation, k)));
    for (Index k = 0; k < panels; ++k) add_panel(k * tiling.coordinates());
    if (loop.curvature.dense()) dense = TileMatrix<Tiles>(tiling, loop.curvature);
    add_truth(WhitenedTruth(loop.source));
    loop.source.scale = loop.source.truth = {};  // the tables have them now
  }

  MinibatchLoop loop;
  Index normals = loop.source.normals();
  Tiles tiling;  // of one panel
  Index panels;
  Index noise_position;  // in the last panel, and the intercept's too
  double lane_decay;
  std::vector<Real> decay;
  std::vector<MinibatchPanel<Tiles>> panel;
  std::vector<double> e_e;  // of each lane of each panel
  std::vector<Buffer<Real>> diagonals;
  TileMatrix<Tiles> dense;
  Response<Real> response = loop.source.response.template as<Real>();
  TruthAxis axis;
  std::vector<Buffer<Real>> whitened;  // these two are for each panel, and only for labels
  std::vector<Buffer<Real>> spread;

 private:
  void add_truth(const WhitenedTruth& truth) {
    axis = truth.axis;
    for (Index k = 0; k < panels && !truth.spread.empty(); ++k) {
      const Index first = k * tiling.coordinates();
      const Index count = std::min(tiling.coordinates(), std::ssize(truth.spread) - first);
      whitened.push_back(tiling.tabulate(count, [&](Index i) { return truth.whitened[first + i]; }));
      spread.push_back(tiling.tabulate(count, [&](Index i) { return truth.spread[first + i]; }));
    }
  }

  void add_panel(Index first) {
    const GaussianSource& source = loop.source;
    const Index width = tiling.coordinates();
    const Index count = std::min(width, source.gaussians() - first);
    const double* scale = source.scale.data() + first;
    // A long vector's panels are alike, and one table for all of them stays in the cache.
    if (first <= width || count < width || !std::equal(scale, scale + width, scale - width)) {
      tables_.push_back(
          tiling.tabulate(count, [&](Index i) { return first + i == 0 ? 0 : source.correlation; }));
      tables_.push_back(tiling.tabulate(count, [&](Index i) { return scale[i]; }));
    }
    panel.push_back({tiling.rows(), tables_[tables_.size() - 2].data(), tables_.back().data(), decay});
    for (Index lane = 0; Tiles::kSegments && lane < kLanes<Real>; ++lane) {
      double& sum = e_e.emplace_back(0);
      for (Index k = 0; k < std::ssize(decay); ++k) {
        const double e = decay[k] * panel.back().scale[(tiling.rows() - 1 - k) * kLanes<Real> + lane];
        sum += e * e;
      }
    }
    if (const Curvature& h = loop.curvature; !h.dense() && h.rows > 1)
      diagonals.push_back(
          tiling.tabulate(std::min(width, h.rows - first), [&](Index i) { return h.diagonal(first + i); }));
  }

  std::vector<Buffer<Real>> tables_;
};

}  // namespace siadmm::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
