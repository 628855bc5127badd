#include "siadmm/samples.hpp"

#include "names.hpp"
#include "parallel.hpp"
#include "plan/route.hpp"
#include "problem/sparse.hpp"
#include "require.hpp"
#include "solver/machine.hpp"

namespace siadmm {

Samples draw_samples(const Problem& problem, std::uint64_t count, std::uint64_t seed, std::uint64_t rep,
                     std::uint64_t first, Block block) try {
  // A dense covariance is sampled in its eigenbasis, which depends on the units that the methods work in.
  Settings defaults{.adapt = false};
  const problem::Model model = plan::in_working_units({problem::Model(problem)}, defaults)[0];
  const kernels::Side side = block == Block::f ? kernels::Side::x : kernels::Side::y;
  const problem::Loss* loss = plan::loss_of(model, side);
  if (loss == nullptr || loss->gaussian() == nullptr) {
    throw InvalidInput(fmt::format("samples are drawn from a Gaussian loss, but {} is {}", name_of(block),
                                   loss == nullptr    ? "a penalty"
                                   : loss->is_table() ? "a table"
                                                      : "a custom loss"));
  }
  const problem::GaussianFeatures& source = *loss->gaussian();
  const kernels::Index n = loss->dimension;
  const kernels::Index gaussians = source.scale.size();
  const auto counters = static_cast<double>(kernels::counters_per_sample(gaussians + 1));
  if (rep >= std::uint64_t{1} << 62) throw InvalidInput("rep", "rep must be below 2^62");
  if (!((static_cast<double>(first) + static_cast<double>(count)) * counters < 0x1p62))
    throw InvalidInput(
        "count", fmt::format("first + count must be below {:.3g}, where the stream ends", 0x1p62 / counters));
  problem::require_room(2 * static_cast<double>(count) * static_cast<double>(n + 1), "the table of samples");

  Samples samples{Matrix::dense(count, n, std::vector<double>(count * n)), std::vector<double>(count)};
  const problem::Scaling* scaling = model.scaling();
  const int threads = threads_for(20 * static_cast<double>(count * n), default_threads());
  in_parallel(0, static_cast<std::int64_t>(count), threads, [&](std::int64_t i) {
    problem::Vector z(gaussians + 1);
    kernels::draw_normals(seed, subsequence_of(rep, side), first + i, z.size(), z.data());
    problem::Vector features = problem::Vector::Ones(n);
    for (kernels::Index j = 0; j < gaussians; ++j)
      features[j] = (j > 0 ? source.correlation * features[j - 1] : 0) + source.scale[j] * z[j];
    features = source.basis * features;
    samples.responses[i] = features.dot(source.truth) + std::sqrt(source.noise_variance) * z[gaussians];
    if (scaling != nullptr) features.array() /= (side == kernels::Side::x ? scaling->x : scaling->y).array();
    std::ranges::copy(features, samples.features.values.begin() + i * n);
  });
  return samples;
} catch (...) {
  solver::rethrow_as_public();
}

}  // namespace siadmm
