// Distributed stochastic approximation: two draws, the projection onto A x = y, and the ball.
#include "kernels/cuda/sample.cuh"
#include "kernels/cuda/stepper.cuh"

namespace siadmm::kernels::cuda {

template <class Real>
class DsaSteps {
 public:
  static constexpr int kRegisterVariants = 0;
  static constexpr int kQuadsAtSixteenWarps = 0;

  static Workload workload(const DsaLoop& loop) {
    Workload workload{counters_per_sample(loop.source.normals())};
    workload.draws = 2;
    workload.dense_products = 3;
    workload.vectors = 2;
    workload.variant_vectors = 2;
    return workload;
  }

  DsaSteps(const DsaLoop& loop, Constants<Real>& constants)
      : source_(loop.source, constants),
        truth_x_(constants.vector(loop.truth_x)),
        truth_y_(constants.vector(loop.truth_y)),
        from_x_(constants.square(loop.from_x)),
        from_y_(constants.square(loop.from_y)),
        a_(constants.square(loop.a)),
        rule_(loop.rule),
        offset_x_(loop.offset_x),
        offset_y_(loop.offset_y),
        squared_radius_(static_cast<Real>(loop.squared_radius)) {}

  template <class Tile>
  __device__ __forceinline__ void run(Tile& tile, const Slice& slice) const {
    TeamSample<Tile> sample_x(tile, source_, Side::x);
    TeamSample<Tile> sample_y(tile, source_, Side::y);
    const auto truth_x = tile.constant(truth_x_);
    const auto truth_y = tile.constant(truth_y_);
    auto x = load(tile, offset_x_);
    auto y = load(tile, offset_y_);

    Lookahead<Real> lengths;
    for_each_step(slice, [&](Index s) {
      sample_x.draw(slice.first_sample + s);
      sample_y.draw(slice.first_sample + s);
      const Real length = lengths.at(s, [&](Index t) { return rule_.length<Real>(slice.first_step + t); });
      const Real scaled_slope_x = length * sample_x.slope(x);
      const Real scaled_slope_y = length * sample_y.slope(y);

      tile.team().sync();
      tile.for_each_quad([&](int q) {
        const Quad<Real> along_x = tile.product(from_x_, sample_x.features(), q);
        const Quad<Real> along_y = tile.product(from_y_, sample_y.features(), q);
        Quad<Real> moved = x(q);
        for (int k = 0; k < 4; ++k) moved[k] -= scaled_slope_x * along_x[k] + scaled_slope_y * along_y[k];
        x(q) = moved;
      });

      tile.team().sync();
      Real squares = 0;
      tile.for_each_quad([&](int q) {
        y(q) = tile.product(a_, x, q);
        squares += squared_norm(x(q), truth_x(q)) + squared_norm(y(q), truth_y(q));
      });
      const Real excess = ball_excess(tile.team().sum(squares), squared_radius_);

      tile.team().sync();
      tile.for_each_quad([&](int q) {
        x(q) = shrunk(x(q), truth_x(q), excess);
        y(q) = shrunk(y(q), truth_y(q), excess);
      });
    });

    store(tile, x, offset_x_);
    store(tile, y, offset_y_);
  }

 private:
  __device__ static Real squared_norm(Quad<Real> offset, Quad<Real> truth) {
    Real sum = 0;
    for (int k = 0; k < 4; ++k) sum += (offset[k] + truth[k]) * (offset[k] + truth[k]);
    return sum;
  }

  __device__ static Quad<Real> shrunk(Quad<Real> offset, Quad<Real> truth, Real excess) {
    for (int k = 0; k < 4; ++k) offset[k] -= excess * (offset[k] + truth[k]);
    return offset;
  }

  DeviceSource<Real> source_;
  const Quad<Real>* truth_x_;
  const Quad<Real>* truth_y_;
  Columns<Real> from_x_;
  Columns<Real> from_y_;
  Columns<Real> a_;
  StepRule rule_;
  Array offset_x_;
  Array offset_y_;
  Real squared_radius_;
};

std::unique_ptr<PlannedStepper> stepper_for(const DsaLoop& loop, const Site& site) {
  return plan_stepper<DsaSteps>(loop, site);
}

}  // namespace siadmm::kernels::cuda
