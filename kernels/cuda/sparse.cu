// Not cuSPARSE: its product for compressed rows varies from run to run in CUDA 13.0, and before 13.1 Update 1
// has a fault with very many columns, which here are the members.
#include "kernels/cuda/steppers.hpp"

#include <algorithm>

#include "kernels/cuda/team.cuh"

namespace siadmm::kernels::cuda {
namespace {

/// A team for each entry of `out`, in memory order.
struct SparseProduct {
  static constexpr int kMaxThreads = kSchedulers * kWarpSize;

  const int* starts;
  const int* columns;
  const double* values;
  Array out;
  double scale;
  Array in;
  bool add;
  int team_size;

  __device__ void operator()() const {
    const WarpTeam team(team_size);
    const Index entries = out.rows * out.cols;
    for_each_job(team, entries, [&](Index entry) {
      const Index row = entry % out.rows;
      const Index member = entry / out.rows;
      const Index end = entry < entries ? starts[row + 1] : 0;
      double sum = 0;
      for (Index k = Index{starts[row]} + team.rank(); k < end; k += team.size())
        sum += values[k] * in(columns[k], member);
      sum = team.sum(sum);
      if (entry < entries && team.rank() == 0) out(row, member) = scale * sum + (add ? out(row, member) : 0);
    });
  }
};

/// Enough lanes for the usual row, and so many that the longest does not hold up the rest for long. The order
/// of each sum then depends on the matrix alone.
int team_for_rows(const SparseRows& rows) {
  constexpr Index kUsualTermsOfALane = 4;
  constexpr Index kMostTermsOfALane = 256;
  Index longest = 0;
  for (Index row = 0; row < rows.rows(); ++row)
    longest = std::max<Index>(longest, rows.starts[row + 1] - rows.starts[row]);
  const Index usual = std::ssize(rows.values) / std::max<Index>(1, rows.rows());
  const Index lanes = std::max(usual / kUsualTermsOfALane, longest / kMostTermsOfALane);
  return team_of_at_least(std::clamp<Index>(lanes, 1, kWarpSize));
}

template <class T>
Buffer copy_to_device(std::span<const T> values) {
  Buffer buffer(static_cast<Index>(values.size_bytes()));
  upload(buffer.as<T>(), values.data(), std::ssize(values));
  return buffer;
}

class GpuSparseMatrix final : public SparseMatrix {
 public:
  GpuSparseMatrix(const Device& device, const SparseRows& rows)
      : device_(device),
        starts_(copy_to_device(rows.starts)),
        columns_(copy_to_device(rows.columns)),
        values_(copy_to_device(rows.values)),
        team_(team_for_rows(rows)) {}

  void multiply(Array out, double scale, Array in, bool add) override {
    device_.make_current();
    launch(SparseProduct{starts_.as<int>(), columns_.as<int>(), values_.as<double>(), out, scale, in, add,
                         team_},
           launch_for(out.size(), team_, device_.limits()));
  }

 private:
  const Device& device_;
  Buffer starts_;
  Buffer columns_;
  Buffer values_;
  int team_;
};

}  // namespace

std::unique_ptr<SparseMatrix> upload_sparse(const Device& device, const SparseRows& rows) {
  device.make_current();
  return std::make_unique<GpuSparseMatrix>(device, rows);
}

}  // namespace siadmm::kernels::cuda
