#include "io/fingerprint.hpp"

#include "io/archive.hpp"

namespace siadmm::io {
namespace {

void digest(Writer& w, const Matrix& m) {
  w(static_cast<std::uint8_t>(m.form), std::uint64_t{m.rows}, m.values);
  if (m.form != Matrix::Form::sparse) return;
  w(std::uint64_t{m.cols}, std::vector<double>(m.row_starts.begin(), m.row_starts.end()),
    std::vector<double>(m.columns.begin(), m.columns.end()));
}

void digest(Writer& w, const Autoregressive& ar) { w('A', ar.variance, ar.correlation, ar.intercept); }

void digest(Writer& w, const GaussianLoss& loss) {
  std::visit([&](const auto& covariance) { digest(w, covariance); }, loss.covariance);
  w('G', loss.truth, loss.noise_variance);
}

void digest(Writer& w, const TableLoss& loss) {
  digest(w, loss.features);
  w('T', loss.target);
}

void digest(Writer& w, const L1& p) { w('1', p.weight); }
void digest(Writer& w, const ElasticNet& p) { w('E', p.weight, p.l1_ratio); }
void digest(Writer& w, const GroupL1& p) {
  w('S', p.weight, std::vector<double>(p.groups.begin(), p.groups.end()));
}
void digest(Writer& w, const Box& p) { w('B', p.lower, p.upper); }

// A function cannot be summed.
void digest(Writer& w, const CustomLoss& loss) { w('C', loss.dimension, loss.normals); }
void digest(Writer& /*w*/, const CustomPenalty& /*penalty*/) {}

}  // namespace

std::uint64_t fingerprint(const Problem& problem, const Settings& settings) {
  std::ostream nowhere(nullptr);
  Writer writer(nowhere);
  std::visit([&](const auto& block) { digest(writer, block); }, problem.f);
  std::visit([&](const auto& block) { digest(writer, block); }, problem.g);
  for (const Matrix& matrix : {problem.A, problem.B, settings.P, settings.Q.value_or(0)})
    digest(writer, matrix);
  writer(problem.b);
  return writer.checksum();
}

}  // namespace siadmm::io
