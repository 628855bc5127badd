#include <algorithm>

#include "kernels/cuda/phases.hpp"
#include "kernels/cuda/team.cuh"
#include "kernels/math/simplex.hpp"

namespace siadmm::kernels::cuda::phases {
namespace {

/// operation(row, member) for each element, a thread each, in memory order whatever the array's proportions.
template <class Operation>
struct EachElement {
  static constexpr int kMaxThreads = 256;

  Index rows;
  Index members;
  Operation operation;

  __device__ void operator()() const {
    const Index stride = Index{gridDim.x} * blockDim.x;
    for (Index i = Index{blockIdx.x} * blockDim.x + threadIdx.x; i < rows * members; i += stride) {
      operation(i % rows, i / rows);
    }
  }
};

template <class Operation>
void for_each_element(const DeviceLimits& limits, Index rows, Index members, const Operation& operation) {
  launch(EachElement<Operation>{rows, members, operation}, launch_for(rows * members, 1, limits));
}

struct Multiply {
  Array out;
  double scale;
  Array matrix;
  bool transposed;
  Array in;
  bool add;

  __device__ void operator()(Index row, Index member) const {
    double sum = 0;
    for (Index k = 0; k < in.rows; ++k) sum += (transposed ? matrix(k, row) : matrix(row, k)) * in(k, member);
    out(row, member) = scale * sum + (add ? out(row, member) : 0);
  }
};

/// totals[member] += scale * the sum over rows of summand(member)(row), a team for each member.
template <class Team, class Summand>
struct SumRows {
  static constexpr int kMaxThreads = kMaxTeam;

  Array totals;
  double scale;
  Index rows;
  Summand summand;
  int team_size;

  __device__ void operator()() const {
    Team team(team_size);
    for_each_job(team, totals.cols, [&](Index member) {
      const bool exists = member < totals.cols;
      double sum = 0;
      if (exists) {
        const auto term = summand(member, totals.cols);
        for (Index row = team.rank(); row < rows; row += team.size()) sum += term(row);
      }
      sum = team.sum(sum);
      if (exists && team.rank() == 0) totals(0, member) += scale * sum;
    });
  }
};

/// The team, and with it the order of the sum, depends on the rows alone.
template <class Summand>
void sum_rows(const DeviceLimits& limits, Array totals, double scale, Index rows, const Summand& summand) {
  constexpr int kRowsOfAThread = 8;
  const int team = team_of_at_least(ceil_div(rows, kRowsOfAThread));
  const Launch size = launch_for(totals.cols, team, limits);
  if (team > kWarpSize) return launch(SumRows<BlockTeam, Summand>{totals, scale, rows, summand, team}, size);
  launch(SumRows<WarpTeam, Summand>{totals, scale, rows, summand, team}, size);
}

struct Prox {
  Array v;
  Penalty penalty;
  Array step;

  __device__ void operator()(Index group, Index member) const {
    MemberPenalty(penalty, member, v.cols).prox(&v(0, member), group, column_for(step, member, v.cols));
  }
};

/// A thread for each member: it takes a few passes, and only once an outer iteration.
struct Project {
  Array v;
  Penalty penalty;

  __device__ void operator()(Index /*row*/, Index member) const {
    SummedBox(penalty, v.rows, member, v.cols).project(&v(0, member));
  }
};

struct PenaltyValues {
  Penalty penalty;
  Array v;

  __device__ auto operator()(Index member, Index members) const {
    const MemberPenalty own(penalty, member, members);
    const double* column = &v(0, member);
    return [own, column](Index group) { return own.value(column, group); };
  }
};

struct LossValues {
  LossFunction<double> loss;
  Array margins;
  Array responses;
  Array weights;

  __device__ auto operator()(Index member, Index /*members*/) const {
    return [this, member](Index row) {
      return weights(row, 0) * loss.value(margins(row, member), responses(row, 0));
    };
  }
};

constexpr Index kRowsOfASweep = 2048;

/// The map previous -> slope * previous + offset. Such maps compose, so they can be scanned.
struct Link {
  double slope = 1;
  double offset = 0;
};

/// Both sweeps are first-order recursions, which a team of lanes scans a team's width at a time. A long
/// column is cut into pieces. Then a first launch composes each piece's backward links, a second sweeps
/// backwards and composes the forward links, and a third sweeps forwards.
struct SolveTridiagonal {
  static constexpr int kMaxThreads = 256;
  enum class Stage : std::uint8_t { whole, compose, backward, forward };

  Array v;
  Array feedback;
  Array gain;
  int team_size;
  Index pieces;
  Link* links;  // the backward link of each piece of each member, and then the forward ones
  Stage stage;

  __device__ void operator()() const {
    const WarpTeam team(team_size);
    const Index jobs = v.cols * pieces;
    for_each_job(team, jobs, [&](Index job) {
      const Index member = job / pieces;
      const Index first = job % pieces * kRowsOfASweep;
      const Index length = v.rows - first < kRowsOfASweep ? v.rows - first : kRowsOfASweep;
      const Index rows = job < jobs ? length : 0;
      const Index last = first + length - 1;
      if (stage != Stage::forward) {
        const bool writes = stage != Stage::compose;
        const Link composed = sweep(
            team, length, rows,
            stage == Stage::backward ? carried(links, (member + 1) * pieces - 1, job, -1, jobs) : 0,
            [&](Index i) {
              return Link{last - i + 1 == v.rows ? 0 : feedback(last - i + 1, 0), v(last - i, member)};
            },
            [&](Index i, double value) {
              if (writes) v(last - i, member) = value;
            });
        if (!writes && rows > 0 && team.rank() == 0) links[job] = composed;
        if (!writes) return;
        team.sync();
      }
      const bool writes = stage != Stage::backward;
      const Link composed = sweep(
          team, length, rows,
          stage == Stage::forward ? carried(links + jobs, member * pieces, job, 1, jobs) : 0,
          [&](Index i) {
            return Link{feedback(first + i, 0), gain(first + i, 0) * v(first + i, member)};
          },
          [&](Index i, double value) {
            if (writes) v(first + i, member) = value;
          });
      if (!writes && rows > 0 && team.rank() == 0) links[jobs + job] = composed;
    });
  }

  /// What the pieces from `from` up to this job's pass on to it.
  __device__ static double carried(const Link* own, Index from, Index job, Index stride, Index jobs) {
    double value = 0;
    for (Index k = from; job < jobs && k != job; k += stride) value = own[k].slope * value + own[k].offset;
    return value;
  }

  /// Every team of a warp goes through `length` rows, of which this one has `rows`. Returns their links
  /// composed.
  template <class Read, class Write>
  __device__ static Link sweep(const WarpTeam& team, Index length, Index rows, double start, Read read,
                               Write write) {
    Link so_far{1, start};
    for (Index first = 0; first < length; first += team.size()) {
      const Index i = first + team.rank();
      Link link = i < rows ? read(i) : Link{};
      for (int distance = 1; distance < team.size(); distance *= 2) {
        const Link earlier{team.from_earlier(link.slope, distance), team.from_earlier(link.offset, distance)};
        if (team.rank() >= distance)
          link = {link.slope * earlier.slope, link.slope * earlier.offset + link.offset};
      }
      const double value = link.slope * so_far.offset + link.offset;
      if (i < rows) write(i, value);
      so_far = {so_far.slope * team.from_rank(link.slope, team.size() - 1),
                team.from_rank(value, team.size() - 1)};
    }
    return so_far;
  }
};

}  // namespace

void require_kernel_image() {
  cudaFuncAttributes attributes{};
  const auto any_kernel = &run_kernel<SolveTridiagonal>;
  check(cudaFuncGetAttributes(&attributes, any_kernel), "loading the kernels");
}

Index tridiagonal_scratch(Array v) {
  return v.rows <= kRowsOfASweep ? 0 : 4 * v.cols * ceil_div(v.rows, kRowsOfASweep);
}

void solve_tridiagonal(const DeviceLimits& limits, Array v, Array feedback, Array gain, double* scratch) {
  using Stage = SolveTridiagonal::Stage;
  const int team = team_of_at_least(std::min<Index>(v.rows, kWarpSize));
  const Index pieces = ceil_div(v.rows, kRowsOfASweep);
  const auto run = [&](Stage stage) {
    launch(SolveTridiagonal{v, feedback, gain, team, pieces, reinterpret_cast<Link*>(scratch), stage},
           launch_for(v.cols * pieces, team, limits));
  };
  if (pieces == 1) return run(Stage::whole);
  for (const Stage stage : {Stage::compose, Stage::backward, Stage::forward}) run(stage);
}

void multiply(const DeviceLimits& limits, Array out, double scale, Array matrix, bool transposed, Array in,
              bool add) {
  for_each_element(limits, out.rows, out.cols, Multiply{out, scale, matrix, transposed, in, add});
}

void prox(const DeviceLimits& limits, Array v, const Penalty& penalty, Array step) {
  if (!penalty.sums.empty()) return for_each_element(limits, 1, v.cols, Project{v, penalty});
  for_each_element(limits, penalty.groups(v.rows), v.cols, Prox{v, penalty, step});
}

void add_penalty(const DeviceLimits& limits, Array totals, const Penalty& penalty, Array v) {
  sum_rows(limits, totals, 1, penalty.groups(v.rows), PenaltyValues{penalty, v});
}

void add_losses(const DeviceLimits& limits, Array totals, const LossFunction<double>& loss, Array margins,
                Array responses, Array weights) {
  sum_rows(limits, totals, 1, margins.rows, LossValues{loss, margins, responses, weights});
}

}  // namespace siadmm::kernels::cuda::phases
