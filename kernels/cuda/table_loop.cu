// The inner loop on the rows of a table. Members may weigh the rows differently, so each is a job of its own.
#include "kernels/cuda/stepper.cuh"
#include "kernels/cuda/stream.cuh"
#include "kernels/cuda/subproblem.cuh"

namespace siadmm::kernels::cuda {

template <class Real>
class TableSteps {
 public:
  static constexpr int kRegisterVariants = 0;
  static constexpr int kQuadsAtSixteenWarps = 0;

  static Workload workload(const TableLoop& loop) {
    Workload workload{ceil_div(loop.iterate.rows, 4)};
    workload.variant_vectors = 1;
    return DeviceSubproblem<Real>::added_to(workload, loop.curvature);
  }

  TableSteps(const TableLoop& loop, Constants<Real>& constants)
      : unit_rows_(constants.columns(loop.unit_rows)),
        problem_(loop, constants),
        cumulative_(loop.cumulative),
        sum_(loop.sum),
        side_(loop.side) {}

  template <class Tile>
  __device__ __forceinline__ void run(Tile& tile, const Slice& slice) const {
    auto sum = load(tile, sum_);
    TeamSubproblem<Tile> problem(tile, problem_);
    const Stream stream{tile.batch().seed, tile.subsequence(side_)};
    const Index members = tile.batch().replications * tile.batch().variants;
    const double* cumulative = column_for(cumulative_, tile.member(0), members).data;
    const auto total = static_cast<Real>(cumulative[cumulative_.rows - 1]);

    Lookahead<Index> rows(tile.team().warp());
    const auto draw_row = [&](Index s) {
      const uint4 words = stream.words(slice.first_sample + s);
      return pick_row(cumulative, cumulative_.rows, words.x, words.y);
    };
    for_each_step(slice, [&](Index s) {
      const auto unit = tile.constant(unit_rows_[rows.at(s, draw_row)]);
      problem.step(0, 1, total * dot(tile, unit, problem.iterate(), 0, 0), unit);
      tile.for_each_quad([&](int q) {
        Quad<Real> so_far = sum(q);
        const Quad<Real> latest = problem.iterate()(q);
        for (int k = 0; k < 4; ++k) so_far[k] += latest[k];
        sum(q) = so_far;
      });
    });

    problem.save();
    store(tile, sum, sum_);
  }

 private:
  Columns<Real> unit_rows_;
  DeviceSubproblem<Real> problem_;
  Array cumulative_;
  Array sum_;
  Side side_;
};

std::unique_ptr<PlannedStepper> stepper_for(const TableLoop& loop, const Site& site) {
  return plan_stepper<TableSteps>(loop, site);
}

}  // namespace siadmm::kernels::cuda
